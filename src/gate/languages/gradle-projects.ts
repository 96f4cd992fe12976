import type { Files } from "../../platform/git/tree.ts";
import { quote } from "../../platform/shell/quote.ts";
import { asFolder, isSimple } from "./folders.ts";
import type { Member, MemberCommand, Workspace } from "./language.ts";
import { parseArguments, wordsOf } from "./shell-words.ts";

const INCLUDE = /\binclude\b\s*(\([^)]*\)|(?:[^\n]*,\s*\n)*[^\n]*)/g;
const STRING = /["']([\w:.-]+)["']/g;
const MOVED =
  /project\(["']([\w:.-]+)["']\)\.projectDir\s*=\s*(?:file\(|(?:new )?File\((?:\w+, *)?)["']([\w./-]+)["']\)/g;
const DEPENDENCY = /^.*(?:implementation|api|compile|runtime|kapt|ksp|processor|dependsOn).*/gim;
const BUILD_SCRIPT = /\.gradle(?:\.kts)?$/;

interface GradleProject {
  /** Such as `:libs:core`, and empty for the root. */
  path: string;
  folder: string;
}

export function gradleProgram({ paths }: Files): string {
  return `${paths.includes("gradlew") ? "sh ./gradlew" : "gradle"} --no-daemon`;
}

/** Undefined where only Gradle can tell the projects, because the settings compute them. */
function includedProjects(written: string): GradleProject[] | undefined {
  const settings = written.replace(/^\s*\/\*[\s\S]*?\*\/|(?<!:)\/\/.*/gm, "");
  const lists = [...settings.matchAll(INCLUDE)].map(([, list = ""]) => list);
  const isComputed = lists.some((list) => /[^\s(),;]/.test(list.replace(STRING, "")));
  const isConditional = /\bif\s*\([^{]*\{[^}]*\binclude\b|\bapply\b.*\bfrom\b|\.name\s*=/.test(
    settings.replace(/rootProject\.name/g, ""),
  );
  const absolute = (path: string): string => path.replace(/^:?/, ":");
  const moved = new Map([...settings.matchAll(MOVED)].map(([, path = "", folder = ""]) => [absolute(path), folder]));
  if (isComputed || isConditional || moved.size !== settings.split(".projectDir").length - 1) return undefined;
  const paths = lists.flatMap((list) => [...list.matchAll(STRING)].map(([, path = ""]) => absolute(path)));
  // Including `:libs:core` includes `:libs` too.
  const withParents = paths.flatMap((path) =>
    path.split(":").map((_, index, parts) => parts.slice(0, index + 1).join(":")),
  );
  return [...new Set(withParents)].map((path) => ({
    path,
    folder: asFolder(moved.get(path) ?? path.replaceAll(":", "/")),
  }));
}

/** Whether a script names a project, as `":my-core"` or as `projects.myCore`. */
function mentions(script: string, { path }: GradleProject): boolean {
  const accessor = path.replaceAll(":", ".").replace(/[-_](\w)/g, (_, letter: string) => letter.toUpperCase());
  const names = [...script.matchAll(/["'](:[\w:.-]+)["']|project\(["'](\w[\w:.-]*)["']/g)].map(
    ([, full, short]) => full ?? `:${short}`,
  );
  return names.some((name) => path.endsWith(name)) || new RegExp(String.raw`\bprojects${accessor}\b`).test(script);
}

/** Kotlin Multiplatform has no task named `test`. */
function testTask({ folder }: GradleProject, { paths }: Files, script: string): string | undefined {
  const has = (name: string): boolean => paths.some((path) => path.startsWith(`${folder}${name}/`));
  if (has("src/jvmTest")) return "jvmTest";
  if (has("src/commonTest")) return "allTests";
  const hasCode = paths.some(
    (path) => path.startsWith(folder) && /^(?:src|test)\/.*\.(?:java|kt|groovy|scala)$/.test(path.slice(folder.length)),
  );
  return hasCode && !script.includes("multiplatform") ? "test" : undefined;
}

export async function findGradleProjects(files: Files): Promise<Workspace | undefined> {
  const settings = (await files.read("settings.gradle")) ?? (await files.read("settings.gradle.kts")) ?? "";
  const projects = includedProjects(settings);
  if (!projects || projects.length < 2) return undefined;
  const scriptPaths = files.paths.filter((path) => BUILD_SCRIPT.test(path) && !path.startsWith("settings."));
  const scripts = new Map(projects.map(({ folder }) => [folder, ""]));
  for (const path of scriptPaths) {
    const folder = path.replace(/[^/]*$/, "");
    const owner = scripts.has(folder) ? folder : "";
    scripts.set(owner, `${scripts.get(owner)}\n${await files.read(path)}`);
  }

  const tasks = new Map(
    projects.map((project) => [project, testTask(project, files, scripts.get(project.folder) ?? "")]),
  );
  // The root's and other shared scripts can add a dependency to any project.
  const shared = scripts.get("")?.match(DEPENDENCY) ?? [];
  const members = projects.map((project): Member => {
    const task = tasks.get(project);
    const script = [scripts.get(project.folder), ...shared].join("\n");
    const needed = projects.filter((other) =>
      other.path ? mentions(script, other) : /rootProject\s*\)|project\(["']:["']/.test(script),
    );
    return {
      name: project.path.slice(1),
      folder: project.folder,
      commands: task ? [`${gradleProgram(files)} ${quote(`${project.path}:${task}`)}`] : [],
      needs: needed.map(({ folder }) => folder),
    };
  });
  if (members.every(({ commands }) => commands.length === 0)) return undefined;

  const spread = (command: string): MemberCommand[] | undefined => {
    const [start] = /^(?:\w+=\S* )*(?:sh )?(?:\.\/)?gradlew? /.exec(command) ?? [];
    if (!start || !isSimple(command)) return undefined;
    const { options, operands } = parseArguments(
      wordsOf(command.slice(start.length)),
      /^(?:-x|--console|--warning-mode)$/,
    );
    const isEverywhere = operands.length > 0 && operands.every((task) => /^(?:test|check|build)$/.test(task));
    if (!isEverywhere) return undefined;
    const flags = options.flatMap(({ written }) => written);
    return projects
      .filter((project) => tasks.get(project))
      .map((project) => {
        const own = operands.map((task) => `${project.path}:${task === "test" ? tasks.get(project) : task}`);
        return { folder: project.folder, command: start + [...flags, ...own].join(" ") };
      });
  };
  return { members, spread };
}
