@echo off
rem Builds the command if its jar is missing, then runs it. docs/command.md is its manual.
setlocal
set "jar=%~dp0cli\target\libxac-cli.jar"
set "java=java"
if defined JAVA_HOME set "java=%JAVA_HOME%\bin\java.exe"

if exist "%jar%" goto run
echo xac: building cli 1>&2
pushd "%~dp0"
call mvn -B -q -Dquick -Dmaven.test.skip -pl cli -am package 1>&2 <nul
set "failed=%errorlevel%"
popd
if "%failed%"=="0" goto run
if exist "%jar%" del "%jar%"
echo xac: the build failed; it takes Maven 3.8 or later, and Java 17 or later 1>&2
exit /b 4

:run
"%java%" -jar "%jar%" %*
exit /b %errorlevel%
