<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.libxac</groupId>
    <artifactId>libxac</artifactId>
    <version>0.2.0</version>
  </parent>
  <artifactId>libxac-cli</artifactId>
  <description>The xac command.</description>

  <properties>
    <needs.jazzer>io/libxac/fuzz/Fuzzer.java</needs.jazzer>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.libxac</groupId>
      <artifactId>libxac-btree</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>io.libxac</groupId>
      <artifactId>libxac-cobtree</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>info.picocli</groupId>
      <artifactId>picocli</artifactId>
      <version>4.7.7</version>
    </dependency>
    <dependency>
      <groupId>com.google.code.gson</groupId>
      <artifactId>gson</artifactId>
      <version>2.15.0</version>
    </dependency>
    <dependency>
      <groupId>org.roaringbitmap</groupId>
      <artifactId>RoaringBitmap</artifactId>
      <version>1.3.0</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <configuration>
          <testExcludes>
            <testExclude>${needs.jazzer}</testExclude>
          </testExcludes>
        </configuration>
      </plugin>
      <!-- target/libxac-cli.jar, which runs alone. -->
      <plugin>
        <artifactId>maven-shade-plugin</artifactId>
        <executions>
          <execution>
            <goals>
              <goal>shade</goal>
            </goals>
            <configuration>
              <outputFile>${project.build.directory}/libxac-cli.jar</outputFile>
              <createDependencyReducedPom>false</createDependencyReducedPom>
              <filters>
                <filter>
                  <artifact>*:*</artifact>
                  <excludes>
                    <exclude>**/module-info.class</exclude>
                    <exclude>META-INF/MANIFEST.MF</exclude>
                  </excludes>
                </filter>
              </filters>
              <transformers>
                <transformer implementation="org.apache.maven.plugins.shade.resource.ManifestResourceTransformer">
                  <mainClass>io.libxac.cli.Main</mainClass>
                  <manifestEntries>
                    <Enable-Native-Access>ALL-UNNAMED</Enable-Native-Access>
                    <Implementation-Version>${project.version}</Implementation-Version>
                  </manifestEntries>
                </transformer>
              </transformers>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <!-- Fuzzing. Jazzer is on no other build's class path. -->
    <profile>
      <id>soak</id>
      <properties>
        <needs.jazzer>nothing</needs.jazzer>
        <fuzz.time>60s</fuzz.time>
        <fuzz.tmpdir>/dev/shm</fuzz.tmpdir>
      </properties>
      <dependencies>
        <dependency>
          <groupId>com.code-intelligence</groupId>
          <artifactId>jazzer-junit</artifactId>
          <version>0.30.0</version>
          <scope>test</scope>
        </dependency>
      </dependencies>
      <build>
        <plugins>
          <plugin>
            <artifactId>maven-surefire-plugin</artifactId>
            <configuration>
              <reuseForks>false</reuseForks>
              <excludes>
                <exclude>nothing</exclude> <!-- The default leaves out nested classes. -->
              </excludes>
              <workingDirectory>${project.build.directory}/fuzz</workingDirectory>
              <argLine>-Xmx512m -XX:MaxDirectMemorySize=512m -XX:+UseSerialGC -XX:-OmitStackTraceInFastThrow</argLine>
              <environmentVariables>
                <JAZZER_FUZZ>1</JAZZER_FUZZ>
              </environmentVariables>
              <systemPropertyVariables>
                <fuzz.tmpdir>${fuzz.tmpdir}</fuzz.tmpdir>
                <jazzer.max_duration>${fuzz.time}</jazzer.max_duration>
                <!-- Jazzer applies @Timeout to each input. JUnit would apply it to the whole run. -->
                <junit.jupiter.execution.timeout.mode>disabled</junit.jupiter.execution.timeout.mode>
                <jazzer.instrument>io.libxac.**</jazzer.instrument>
                <!-- Coverage of the engine and of the targets would only slow the parsers down. -->
                <jazzer.instrumentation_excludes>io.libxac.fuzz.**:io.libxac.shim.**:io.libxac.accessors.**:io.libxac.workspace.**:io.libxac.control.**:io.libxac.files.**:io.libxac.versions.**:io.libxac.PlainFile</jazzer.instrumentation_excludes>
              </systemPropertyVariables>
            </configuration>
          </plugin>
        </plugins>
      </build>
    </profile>
  </profiles>
</project>
