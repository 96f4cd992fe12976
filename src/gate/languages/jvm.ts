import { join, posix } from "node:path";
import type { Files } from "../../platform/git/tree.ts";
import { quote } from "../../platform/shell/quote.ts";
import { parseJUnit } from "../results/junit.ts";
import { readResultFiles } from "../results/result-files.ts";
import { asFolder, folderOf, foldersWith, isSimple } from "./folders.ts";
import { findGradleProjects, gradleProgram } from "./gradle-projects.ts";
import type { Language, Selection, TestFramework, Toolchain } from "./language.ts";
import { trimmedLines } from "./manifest-sections.ts";
import { findMavenModules, mavenTest } from "./maven-modules.ts";

const MAVEN = /(?:^|[\s/])mvnw?(?= )/;
const GRADLE = /(?:^|[\s/])gradlew?(?= )/;
const GRADLE_FILES = ["build.gradle", "build.gradle.kts", "settings.gradle", "settings.gradle.kts"];
const TEST_SWITCH =
  /skipTests|test\.skip|testFailureIgnore|ignoreFailures|excludeTest|<exclude>|enabled ?= ?false|onlyIf/;

/** The set-up fetches what it can, and leaves errors in the code to the gate, where a fixer can repair them. */
async function detect(files: Files): Promise<Toolchain | undefined> {
  if (files.paths.includes("pom.xml")) return { manifest: "pom.xml", commands: [mavenTest(files)] };
  if (!GRADLE_FILES.some((name) => files.paths.includes(name))) return undefined;
  return { commands: [`${gradleProgram(files)} test`] };
}

interface BuildTool {
  program: RegExp;
  /** Makes it go on to other modules after one has failed. */
  keepGoing: string;
  reports(files: Files): string[];
  select(classes: string[]): string;
  /** Captures the one module that a command tests. */
  module: RegExp;
}

function framework({ program, keepGoing, reports, select, module }: BuildTool): TestFramework {
  const classesOf = ({ files }: Selection): string[] => files.map(({ path }) => posix.parse(path).name);
  return {
    instrument: (command) => (command.includes(keepGoing) ? command : command.replace(program, `$& ${keepGoing}`)),
    reports,
    async read({ command, root, files, timedOut }) {
      const documents = await readResultFiles(root, ...reports(files));
      if (documents.size === 0 && !(timedOut && program.test(command))) return [];
      const moduleFolder = asFolder(folderOf(command) + (module.exec(command)?.[1] ?? "").replaceAll(":", "/"));
      // Gradle's settings may put a project in a folder of any name.
      const hasModuleFolder = files.paths.some((path) => path.startsWith(moduleFolder));
      const canNarrow = program.test(command) && isSimple(command);
      return [
        {
          tests: await parseJUnit(documents.values(), root),
          folder: hasModuleFolder ? moduleFolder : folderOf(command),
          accepts: (path) => /\.(?:java|kt|groovy|scala)$/.test(path),
          commandFor: (selection) => (canNarrow ? `${command} ${select(classesOf(selection))}` : undefined),
        },
      ];
    },
  };
}

const maven = framework({
  program: MAVEN,
  module: / -pl ([\w./-]+)(?= |$)/,
  keepGoing: "--fail-at-end",
  reports: ({ paths }) =>
    foldersWith("pom.xml", paths).flatMap((folder) =>
      ["surefire", "failsafe"].map((plugin) => `${folder}target/${plugin}-reports/TEST-*.xml`),
    ),
  select: (classes) =>
    `${quote(`-Dtest=${classes.join(",")}`)} -Dsurefire.failIfNoSpecifiedTests=false -DfailIfNoTests=false`,
});

const gradle = framework({
  program: GRADLE,
  module: / :([\w.:-]+):\w+(?= |$)/,
  // A cached task would only repeat an earlier pass.
  keepGoing: "--continue --no-build-cache",
  reports({ paths }) {
    if (!paths.some((path) => GRADLE_FILES.includes(posix.basename(path)))) return [];
    const tested = paths.flatMap((path) => /^(.*\/)?src\/\w*[tT]est\//.exec(path)?.slice(1) ?? []);
    return [...new Set(["", ...tested.map((folder = "") => folder)])].map(
      (folder) => `${folder}build/test-results/**/TEST-*.xml`,
    );
  },
  select: (classes) => classes.map((name) => `--tests ${quote(`*${name}`)}`).join(" "),
});

export const jvm: Language = {
  detect,
  findWorkspace: (files) => (files.paths.includes("pom.xml") ? findMavenModules(files) : findGradleProjects(files)),
  manifests: /^(?:pom\.xml|(?:build|settings)\.gradle(?:\.kts)?)$/,
  frameworks: [maven, gradle],
  testFiles: [
    /(?:^|\/)src\/\w{1,20}Test\//,
    /(?:Tests?|TestCase|[a-z]IT)\.(?:java|kt)$|Spec\.kt$|(?:^|\/)Test[A-Z]\w*\.(?:java|kt)$/,
  ],
  toolSettings: ["{junit-platform.properties,testng.xml,.mvn/**}"],
  embeddedSettings: (name, text) =>
    /^(pom\.xml|build\.gradle(\.kts)?)$/.test(name)
      ? trimmedLines(text).filter((line) => TEST_SWITCH.test(line))
      : undefined,
  missingName: [/(?:NoSuchMethod|NoSuchField|ClassNotFound)Exception: (?:[\w$]+\.)*(\w+)/g],
  compileError: /COMPILATION ERROR|Compilation (?:failed|error)/,
  variables: "(?:JAVA|MAVEN|M2|GRADLE|GRADLE_USER|ANDROID)_HOME|MAVEN_ARGS|SDKMAN_DIR",
  toolPaths(home, env) {
    const gradleHome = (...names: string[]): string[] =>
      names.map((name) => join(env.GRADLE_USER_HOME || join(home, ".gradle"), name));
    return {
      caches: [join(home, ".m2/repository"), join(home, ".m2/wrapper"), ...gradleHome("caches", "wrapper")],
      working: gradleHome("native", "workers", "daemon", "notifications", "kotlin-profile", ".tmp"),
      // These builds fetch their dependencies while they test, so their repository settings stay in view.
      installs: [
        ...[".m2/settings.xml", ".m2/settings-security.xml", ".m2/toolchains.xml"].map((name) => join(home, name)),
        ...gradleHome("gradle.properties", "init.gradle", "init.d", "jdks"),
        ...[env.JAVA_HOME, env.ANDROID_HOME, env.SDKMAN_DIR || join(home, ".sdkman")],
      ],
    };
  },
  async workflowSteps({ has, version }) {
    if (!["pom.xml", ...GRADLE_FILES].some(has)) return [];
    const wanted = (await version(".java-version")) ?? "21";
    return [{ uses: "actions/setup-java@v5", with: { distribution: "temurin", "java-version": wanted } }];
  },
};
