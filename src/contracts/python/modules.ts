import type { Files } from "../../platform/git/tree.ts";
import { cached } from "../../util/collections.ts";
import type { SourceLocation } from "../contract.ts";
import { texts } from "../files.ts";
import { field, lineOf, type Node, withTree } from "../syntax.ts";
import { type Definition, definitionsIn, type Parameter } from "./definitions.ts";
import { absolute, importsOf, isImport, isStar, statementsIn } from "./statements.ts";

interface Link {
  module: string;
  name: string;
}

interface Name extends SourceLocation {
  /** False for what the module imports only for its own use. */
  isPublic: boolean;
  definition?: Definition;
  /** The dotted name that an import binds it to. */
  imported?: string;
  /** Where an unconditional import takes it from. */
  source?: Link;
}

interface Module {
  names: Map<string, Name>;
  stars: string[];
  all?: string[];
  isDynamic: boolean;
}

interface Surface {
  names: Map<string, Name>;
  isKnown: boolean;
  all?: string[];
}

/** Parsed modules by their text, which most share between two versions. */
export type ParsedModules = Map<string, Module>;

export const isPython = (path: string): boolean =>
  /\.pyi?$/.test(path) && !/(^|\/)(site-packages|\.?venv)\//.test(path);
const PRIVATE = /(^|\/)(tests?|docs?|examples?|scripts|\.[^/]+)\/|(^|\/)(test_\w*|\w*_test|conftest|setup)\.py$/;
const HARMLESS_BASE =
  /^(?:\w+\.)*(?:object|ABC|Generic|Protocol|NamedTuple|BaseModel|TypedDict|\w*(?:Enum|Exception|Error))$/;
const MAX_DEPTH = 12;
/** Any use of the module's own names that is not plainly a read. */
const COMPUTES_NAMES =
  /(?<!\bin |__import__\([^()\n]{0,100})\bglobals\(\)(?!\.(?:get|items|keys|values)\(|\[[^[\]\n]*\](?!\s*=[^=]))|\bsys\.modules\[__name__\]/;

export const prefixes = (name: string): string[] =>
  name.split(".").map((_, end, parts) => parts.slice(0, end + 1).join("."));

/** The file of each module, by its dotted name. */
export function modulesIn(files: Files): Map<string, string> {
  const manifests = files.paths.filter((path) => /(^|\/)(pyproject\.toml|setup\.(py|cfg))$/.test(path));
  const roots = ["", ...manifests.map((path) => path.replace(/[^/]+$/, ""))]
    .flatMap((root) => [root, `${root}src/`])
    .sort((a, b) => b.length - a.length);
  const paths = new Set(files.paths);
  const modules = new Map<string, string>();
  for (const path of files.paths.filter((file) => isPython(file) && !PRIVATE.test(file)).sort()) {
    let root = roots.find((folder) => path.startsWith(folder)) ?? "";
    const holder = /^(lib|python)\//.exec(path.slice(root.length))?.[0];
    if (holder && !paths.has(`${root}${holder}__init__.py`)) root += holder;
    const name = path
      .slice(root.length)
      .replace(/(\/__init__)?\.pyi?$/, "")
      .replaceAll("/", ".");
    if (!modules.has(name)) modules.set(name, path);
  }
  return modules;
}

function readModule(root: Node, text: string, file: string, dotted: string): Module {
  const module: Module = { names: new Map(), stars: [], isDynamic: root.hasError || COMPUTES_NAMES.test(text) };
  for (const [name, definition] of definitionsIn(root, { module: dotted, file }))
    module.names.set(name, { ...definition.origin, isPublic: true, definition });
  for (const node of statementsIn(root)) {
    if (field(node, "left")?.text === "__all__")
      module.all = [...(module.all ?? []), ...node.descendantsOfType("string_content").map((name) => name.text)];
    if (!isImport(node)) continue;
    const from = field(node, "module_name")?.text;
    const origin = from && absolute(from, dotted, file);
    if (origin && isStar(node)) module.stars.push(origin);
    const isOwn = !!from && (from.startsWith(".") || file.split("/").includes(from.split(".")[0] ?? ""));
    for (const { name, local, path, at } of importsOf(node)) {
      const isPublic = (isOwn && /__init__\.pyi?$/.test(file)) || field(at, "name")?.text === local;
      const source = origin && isOwn && node.parent?.type === "module" ? { module: origin, name } : undefined;
      const imported = origin ? `${origin}.${name}` : path;
      if (!module.names.has(local)) module.names.set(local, { file, line: lineOf(at), isPublic, source, imported });
    }
  }
  module.isDynamic ||= module.names.has("__getattr__");
  return module;
}

/** One version of a repository's Python modules. */
export class Version {
  readonly packages = new Set<string>();
  private readonly parsed = new Map<string, Module>();
  private readonly surfaces = new Map<string, Surface>();

  private constructor(readonly modules: Map<string, string>) {
    for (const name of modules.keys()) for (const prefix of prefixes(name)) this.packages.add(prefix);
  }

  static async load(files: Files, known: ParsedModules): Promise<Version> {
    const version = new Version(modulesIn(files));
    const names = new Map([...version.modules].map(([name, file]) => [file, name]));
    for await (const [file, text] of texts(files, [...names.keys()])) {
      const [name, key] = [names.get(file) ?? "", `${file}\0${text}`];
      const module = known.get(key) ?? (await withTree("python", text, (root) => readModule(root, text, file, name)));
      known.set(key, module);
      version.parsed.set(name, module);
    }
    return version;
  }

  surface(name: string): Surface {
    return cached(this.surfaces, name, () => this.read(name, new Set()));
  }

  /** Follows a name to where it is passed on from, and gives the step that is sure to fail, if one is. */
  missingLink(link: Link, seen = new Set<string>()): Link | undefined {
    const { module, name } = link;
    const whole = `${module}.${name}`;
    if (this.packages.has(whole) || !this.packages.has(module.split(".")[0] ?? "")) return undefined;
    if (seen.has(whole) || !this.packages.has(module)) return link;
    const { names, isKnown } = this.surface(module);
    const found = names.get(name);
    if (!found) return isKnown ? link : undefined;
    return found.source && this.missingLink(found.source, seen.add(whole));
  }

  /** What a full dotted name is defined as, through any imports and plain aliases. */
  definitionOf(dotted: string, depth = 0): Definition | undefined {
    const module = prefixes(dotted)
      .slice(0, -1)
      .findLast((prefix) => this.modules.has(prefix));
    return module && depth < MAX_DEPTH ? this.lookUp(module, dotted.slice(module.length + 1), depth) : undefined;
  }

  /** What a name, perhaps dotted, means in a module. */
  lookUp(module: string, written: string, depth = 0): Definition | undefined {
    const [first = "", ...rest] = written.split(".");
    const { definition, imported } = this.surface(module).names.get(first) ?? {};
    if (imported) return this.definitionOf([imported, ...rest].join("."), depth + 1);
    const isAlias =
      definition?.sort === "value" && /^[A-Za-z_][\w.]*$/.test(definition.text ?? "") && depth < MAX_DEPTH;
    const start = (isAlias && this.lookUp(definition.module, definition.text ?? "", depth + 1)) || definition;
    return rest.reduce((owner, name) => owner && this.membersOf(owner).members.get(name), start);
  }

  /** The class that an annotation names. */
  classIn(module: string, annotation = ""): Definition | undefined {
    const found = this.lookUp(module, annotation.replace(/["']|Optional\[|\s*\|\s*None|\[.*|\]/g, ""));
    return found?.sort === "class" ? found : undefined;
  }

  /** A class and those of its bases that are here, the nearest first. `foreign` names the others. */
  lineage(start: Definition): { classes: Definition[]; foreign: string[] } {
    const [classes, foreign] = [new Set([start]), new Set<string>()];
    for (const { module, bases = [] } of classes) {
      for (const base of bases) {
        const found = this.classIn(module, base);
        if (found) classes.add(found);
        else foreign.add(base.replace(/.*\./, ""));
      }
    }
    return { classes: [...classes], foreign: [...foreign] };
  }

  /** `isOpen` if it may have others, from a base that is not here or from `__getattr__`. */
  membersOf(owner: Definition): { members: Map<string, Definition>; isOpen: boolean } {
    const { classes, foreign } = this.lineage(owner);
    const members = new Map(classes.toReversed().flatMap((one) => [...(one.members ?? [])]));
    return { members, isOpen: members.has("__getattr__") || foreign.some((base) => !HARMLESS_BASE.test(base)) };
  }

  /** What calling it takes. Undefined if that cannot be told. */
  parametersOf(callable: Definition): Parameter[] | undefined {
    if (callable.sort !== "class") return callable.parameters;
    const { classes, foreign } = this.lineage(callable);
    const { members } = this.membersOf(callable);
    const own = members.get("__init__") ?? members.get("__new__");
    if (own) return own.parameters;
    if (!classes.some(({ hasFieldConstructor }) => hasFieldConstructor))
      return foreign.every((base) => /^(object|ABC)$/.test(base)) ? [] : undefined;
    return [
      ...new Map(
        classes.toReversed().flatMap(({ fields = [] }) => fields.map((one) => [one.name, one] as const)),
      ).values(),
    ];
  }

  private read(name: string, seen: Set<string>): Surface {
    const names: Surface["names"] = new Map();
    const module = this.parsed.get(name);
    if (!module || seen.has(name)) return { names, isKnown: seen.has(name) || this.packages.has(name) };
    let isKnown = !module.isDynamic;
    for (const star of module.stars) {
      const source = this.read(star, new Set([...seen, name]));
      isKnown &&= source.isKnown;
      for (const [key, place] of source.names) if (source.all?.includes(key) ?? true) names.set(key, place);
    }
    for (const [key, own] of module.names)
      names.set(key, { ...own, isPublic: module.all?.includes(key) || (own.isPublic && !key.startsWith("_")) });
    return { names, isKnown, all: module.all?.length ? module.all : undefined };
  }
}
