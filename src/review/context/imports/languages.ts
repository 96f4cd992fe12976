import { posix } from "node:path";
import { unique } from "../../../util/collections.ts";
import { ALL, type Binding, type ImportRules, type Layout } from "./binding.ts";
import { javascript } from "./javascript.ts";
import { python } from "./python.ts";
import { rust } from "./rust.ts";

const everything = (files: readonly string[]): Binding => ({ local: ALL, name: ALL, files });
const ifOnlyOne = (files: string[]): string[] => (files.length === 1 ? files : []);
const beside = (path: string, written: string): string => posix.join(posix.dirname(path), written);

const go: ImportRules = {
  files: /\.go$/,
  packageOf: posix.dirname,
  async bindings(_path, text, layout) {
    const header = text.split(/^(?:func|type|var|const) /m, 1)[0] ?? "";
    const bindings: Binding[] = [];
    for (const [, alias, written = ""] of header.matchAll(/^(?:import)?[ \t]*(?:([\w.]+) )?"([^"]+)"/gm)) {
      const local = alias ?? posix.basename(written.replace(/\/v\d+$/, ""));
      bindings.push({ local: local === "." ? ALL : local, name: ALL, files: await goPackage(written, layout) });
    }
    return bindings;
  },
};

async function goPackage(written: string, layout: Layout): Promise<string[]> {
  const files: string[] = [];
  for (const manifest of layout.endingIn("go.mod")) {
    const [, module] = /^module\s+"?([^\s"]+)/m.exec(await layout.read(manifest)) ?? [];
    if (module && `${written}/`.startsWith(`${module}/`))
      files.push(...layout.inFolder(beside(manifest, `.${written.slice(module.length)}`)));
  }
  return files;
}

const jvm: ImportRules = {
  files: /\.(?:java|kt)$/,
  hasImplicitThis: true,
  packageOf: (path) => posix.dirname(path).replace(/(?:^|\/)src\/\w+\/(?:java|kotlin)(?=\/|$)/, ""),
  bindings: (_path, text, layout) =>
    [...text.matchAll(/^import (?:static )?([\w.]+)\.(\w+|\*)(?: as (\w+))?/gm)].map(
      ([, from = "", name = "", local = name]) => {
        const folder = from.replaceAll(".", "/");
        const classFiles = [`${folder}/${name}`, folder].flatMap((stem) => [
          ...layout.endingIn(`${stem}.java`),
          ...layout.endingIn(`${stem}.kt`),
        ]);
        return { local, name, files: classFiles.length > 0 ? classFiles : layout.inFoldersEndingIn(folder) };
      },
    ),
};

const csharp: ImportRules = {
  files: /\.cs$/,
  hasImplicitThis: true,
  packageOf: posix.dirname,
  // The namespace A.B.C is kept in A/B/C, A.B/C or A.B.C.
  bindings: (_path, text, layout) =>
    [...text.matchAll(/^\s*(?:using|namespace) ([\w.]+)\s*[;{]/gm)].map(([, namespace = ""]) => {
      const parts = namespace.split(".");
      const folders = parts.map((_, index) =>
        posix.join(parts.slice(0, index + 1).join("."), ...parts.slice(index + 1)),
      );
      return everything(folders.flatMap((folder) => layout.inFoldersEndingIn(folder)));
    }),
};

const php: ImportRules = {
  files: /\.php$/,
  packageOf: posix.dirname,
  bindings(path, text, layout) {
    // An autoloader maps the start of a namespace to a folder of any name.
    const used = [...text.matchAll(/^use ([\w\\]+)\\(\w+)(?: as (\w+))?;/gm)].map(
      ([, from = "", name = "", local = name]) => {
        const parts = [...from.split("\\"), `${name}.php`];
        const tails = [0, 1, 2].map((dropped) => ifOnlyOne(layout.endingIn(parts.slice(dropped).join("/"))));
        return { local, name, files: tails.find((files) => files.length > 0) ?? [] };
      },
    );
    const required = [...text.matchAll(/\b(?:require|include)(?:_once)?\b[^"'\n]*["']([^"']+)["']/g)];
    return [...used, everything(required.flatMap(([, written = ""]) => layout.firstOf([beside(path, written)])))];
  },
};

const ruby: ImportRules = {
  files: /\.(?:rb|rake)$/,
  hasImplicitThis: true,
  bindings(path, text, layout) {
    const required = [...text.matchAll(/^\s*require(_relative)?[ (]["']([^"']+)["']/gm)].flatMap(
      ([, isRelative, written]) =>
        isRelative ? layout.firstOf([beside(path, `${written}.rb`)]) : ifOnlyOne(layout.endingIn(`lib/${written}.rb`)),
    );
    // Rails loads the constant LineItem from line_item.rb.
    const autoloaded = unique(text.match(/\b[A-Z][a-z]\w*/g) ?? []).map((name) => {
      const file = `${name.replace(/(?<=[a-z\d])(?=[A-Z])/g, "_").toLowerCase()}.rb`;
      return { local: name, name, files: ifOnlyOne(layout.endingIn(file)) };
    });
    return [everything(required), ...autoloaded.filter(({ files }) => files.length > 0)];
  },
};

const c: ImportRules = {
  files: /\.(?:[ch](?:pp|xx)?|cc|hh)$/,
  hasImplicitThis: true,
  bindings: (path, text, layout) =>
    [...text.matchAll(/^# *include *["<]([^">]+)/gm)].map(([, written = ""]) => {
      const [header] = layout.firstOf([beside(path, written), ...ifOnlyOne(layout.endingIn(written))]);
      if (!header) return everything([]);
      const sources = [".c", ".cc", ".cpp"].flatMap((end) =>
        ifOnlyOne(layout.endingIn(posix.parse(header).name + end)),
      );
      return everything([header, ...sources]);
    }),
};

const shell: ImportRules = {
  files: /\.(?:ba)?sh$/,
  bindings: (_path, text, layout) =>
    [...text.matchAll(/^[ \t]*(?:source|\.) .*?([\w.-]+\.(?:ba)?sh)\b/gm)].map(([, name = ""]) =>
      everything(ifOnlyOne(layout.endingIn(name))),
    ),
};

const LANGUAGES = [javascript, python, go, jvm, rust, ruby, php, csharp, c, shell];

export function importRulesFor(path: string): ImportRules | undefined {
  return LANGUAGES.find(({ files }) => files.test(path));
}
