import { existsSync, readdirSync } from "node:fs";
import { provesWith } from "./setup.ts";

/** Debian's packages stand in for Maven Central. */
const DEBIAN = "/usr/share/maven-repo";
const PLUGINS = `${DEBIAN}/org/apache/maven/plugins`;

function plugin(name: string): string {
  const version =
    existsSync(`${PLUGINS}/${name}`) && readdirSync(`${PLUGINS}/${name}`).find((one) => /^\d[\d.]+$/.test(one));
  return `<plugin><artifactId>${name}</artifactId><version>${version}</version></plugin>`;
}

const common = {
  file: "src/main/java/Pages.java",
  source: (line) => `public class Pages {\n  static int of(int total, int size) {\n${line}\n  }\n}\n`,
  faulty: "    return total / size;",
  mended: "    return (total + size - 1) / size;",
  testFile: "src/test/java/PagesTest.java",
  tests: (cases) =>
    `public class PagesTest {\n${cases.map(([name, items, count]) => `  @org.junit.Test public void ${name}() { org.junit.Assert.assertEquals(${count}, Pages.of(${items}, 10)); }\n`).join("")}}\n`,
};

provesWith("Maven", {
  ...common,
  needs: ["mvn", `${PLUGINS}/maven-surefire-plugin`],
  project: {
    ".gitignore": "target\n.repository\n",
    ".mvn/maven.config": "-Dmaven.repo.local=.repository\n--settings=.mvn/settings.xml\n",
    ".mvn/settings.xml": `<settings><mirrors><mirror><id>debian</id><mirrorOf>*</mirrorOf><url>file://${DEBIAN}</url></mirror></mirrors></settings>`,
    "pom.xml": `<project><modelVersion>4.0.0</modelVersion><groupId>example</groupId><artifactId>tiny</artifactId><version>1</version>
      <properties><maven.compiler.source>11</maven.compiler.source><maven.compiler.target>11</maven.compiler.target></properties>
      <dependencies><dependency><groupId>junit</groupId><artifactId>junit</artifactId><version>4.x</version></dependency></dependencies>
      <build><plugins>${["resources", "compiler", "surefire"].map((name) => plugin(`maven-${name}-plugin`)).join("")}</plugins></build></project>`,
  },
});

provesWith("Gradle", {
  ...common,
  needs: ["gradle", "/usr/share/java/junit4.jar"],
  project: {
    ".gitignore": "build\n.gradle\n",
    "build.gradle":
      'apply plugin: "java"\ndependencies { testImplementation files("/usr/share/java/junit4.jar", "/usr/share/java/hamcrest.jar") }\n',
  },
});
