import type { Files } from "../../platform/git/tree.ts";
import { quote } from "../../platform/shell/quote.ts";
import { asFolder, isSimple } from "./folders.ts";
import type { Member, MemberCommand, Workspace } from "./language.ts";

const WHOLE_BUILD = /^(?:\w+=\S* )*(?:sh )?(?:\.\/)?mvnw? (?:.* )?(?:test|verify|package)(?: |$)/;
const CHOOSES_MODULES = / (?:-pl|--projects|-f|--file|-N|--non-recursive|-rf|--resume-from)\b/;

interface Pom {
  folder: string;
  name: string;
  /** Every artifact that it mentions: its parent, dependencies and plugins. */
  artifacts: string[];
  hasCode: boolean;
}

export function mavenTest({ paths }: Files): string {
  return `${paths.includes("mvnw") ? "sh ./mvnw" : "mvn"} -B test`;
}

function textsOf(tag: string, xml: string): string[] {
  return [...xml.matchAll(new RegExp(`<${tag}>([^<]*)</${tag}>`, "g"))].map(([, text = ""]) => text.trim());
}

function without(tags: string, xml: string): string {
  return xml.replace(new RegExp(String.raw`<(${tags})>[\s\S]*?</\1>`, "g"), "");
}

/** Without -am, Maven would take a module's siblings from the machine's repository, where they are stale. */
function forModule(command: string, folder: string): string {
  return `${command} -pl ${quote(folder.slice(0, -1))} -am`;
}

/** Undefined where only Maven can tell the modules, because profiles or properties choose them. */
async function readPoms(files: Files): Promise<Pom[] | undefined> {
  const folders = new Set([""]);
  const poms: Pom[] = [];
  for (const folder of folders) {
    const xml = (await files.read(`${folder}pom.xml`))?.replace(/<!--[\s\S]*?-->/g, "");
    if (xml === undefined) return undefined;
    const modulesIn = (text: string): string[] => textsOf("module", without("build", text));
    const modules = modulesIn(without("profiles", xml));
    if (modulesIn(xml).some((module) => !modules.includes(module))) return undefined;
    for (const module of modules) folders.add(asFolder(folder + module));
    const [name = ""] = textsOf("artifactId", without("parent|dependencyManagement|dependencies|build|profiles", xml));
    const managed = xml.includes("<scope>import</scope>") ? xml : without("dependencyManagement", xml);
    const hasCode =
      !textsOf("packaging", xml).includes("pom") || files.paths.some((path) => path.startsWith(`${folder}src/test/`));
    poms.push({ folder, name, artifacts: textsOf("artifactId", managed), hasCode });
  }
  return poms;
}

export async function findMavenModules(files: Files): Promise<Workspace | undefined> {
  const poms = await readPoms(files);
  if (!poms || poms.length === 1) return undefined;
  const tested = poms.filter(({ folder, hasCode }) => folder && hasCode);
  const members = poms.map((pom): Member => {
    // A name with a property in it could be that of any module.
    const needsAll =
      pom.hasCode && pom.artifacts.some((artifact) => /\$\{project\.(?:parent\.)?artifactId\}./.test(artifact));
    // A change to the root's pom affects every project anyway.
    const needed = poms.filter(({ folder, name }) => folder && (needsAll || pom.artifacts.includes(name)));
    return {
      name: pom.name,
      folder: pom.folder,
      commands: tested.includes(pom) ? [forModule(mavenTest(files), pom.folder)] : [],
      needs: needed.map(({ folder }) => folder),
    };
  });
  const spread = (command: string): MemberCommand[] | undefined => {
    if (!WHOLE_BUILD.test(command) || CHOOSES_MODULES.test(command) || !isSimple(command)) return undefined;
    return tested.map(({ folder }) => ({ folder, command: forModule(command, folder) }));
  };
  return { members, spread };
}
