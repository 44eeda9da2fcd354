<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.libxac</groupId>
    <artifactId>libxac</artifactId>
    <version>0.3.0</version>
  </parent>
  <artifactId>libxac-btree</artifactId>
  <description>A B+-tree, a queue and a path store on LIBXAC transactions.</description>

  <dependencies>
    <dependency>
      <groupId>io.libxac</groupId>
      <artifactId>libxac-core</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>com.google.guava</groupId>
      <artifactId>guava-testlib</artifactId>
      <version>33.8.0-jre</version>
      <scope>test</scope>
    </dependency>
  </dependencies>
</project>
