<?xml version="1.0" encoding="UTF-8"?>
<!-- PackagingTest clones the library into libxac, and builds it with two applications. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>app</groupId>
  <artifactId>outside</artifactId>
  <version>1</version>
  <packaging>pom</packaging>
  <modules>
    <module>libxac</module>
    <module>boot</module>
    <module>shaded</module>
  </modules>
</project>
