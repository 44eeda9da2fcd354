<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.libxac</groupId>
    <artifactId>libxac</artifactId>
    <version>0.3.0</version>
  </parent>
  <artifactId>libxac-cobtree</artifactId>
  <description>A cache-oblivious B-tree: serial code, made concurrent and durable by LIBXAC.</description>

  <dependencies>
    <dependency>
      <groupId>io.libxac</groupId>
      <artifactId>libxac-core</artifactId>
      <version>${project.version}</version>
    </dependency>
  </dependencies>
</project>
