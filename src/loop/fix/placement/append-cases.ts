import { posix } from "node:path";
import type { LoneTest } from "../../../gate/proof/reproduction.ts";
import { importSplices, insertion, spliced } from "./add-imports.ts";
import { type Import, readTestSource, type Statement, type TestSource } from "./statements.ts";

/** At the top level of a file, these would change how its other tests run. */
const AFFECTS_OTHER_TESTS = [
  /^(?:\w+\.)?(?:before|after)(?:Each|All)?\(|^(?:vi|jest|mock|sinon)\.|^(?:process|globalThis|global|window)\./,
  /^(?:def (?:set_?up|tear_?down)_?(?:module|function)|pytestmark\b|(?:sys|os|pytest)\.)|^@.*autouse/i,
  /^func (?:TestMain|init)\(/,
];
const FILE_DIRECTIVE = /^\/\/go:build|@(?:vitest|jest)-environment|^from __future__ .*/m;
const DEPENDS_ON_FOLDER = /["'`]\.\.?\/|import\.meta|__dirname|__file__|^from \./m;
const PYTHON_MAIN = /^if __name__ ==/m;

/**
 * The text of `home` with the cases of `test` at its end, and with the imports that they need. Undefined where that
 * could change what a case of either file means.
 */
export async function appendCases(home: LoneTest, test: LoneTest): Promise<string | undefined> {
  const directive = FILE_DIRECTIVE.exec(test.content)?.[0];
  if (posix.extname(home.file) !== posix.extname(test.file)) return undefined;
  if (directive && !home.content.includes(directive)) return undefined;
  const into = await readTestSource(home.file, home.content);
  const from = await readTestSource(test.file, test.content);
  if (!into || !from || into.header !== from.header) return undefined;

  const added = from.statements.filter((one) => !PYTHON_MAIN.test(one.text) && !isHeldAlready(one, into));
  if (added.length === 0 || added.some(affectsOtherTests) || hasNameClash(into, from, added)) return undefined;
  const cases = added.map(({ text }) => text).join("");
  const isMoved = posix.dirname(home.file) !== posix.dirname(test.file);
  const isTiedToFolder = from.header !== "" || from.imports.some(({ text }) => text.startsWith("from ."));
  if (isMoved && (isTiedToFolder || DEPENDS_ON_FOLDER.test(cases))) return undefined;

  const wanted = isMoved ? from.imports.map((one) => seenFrom(home.file, test.file, one)) : from.imports;
  const imports = importSplices(home.content, into.imports, wanted);
  if (!imports) return undefined;
  const main = into.statements.find(({ text }) => PYTHON_MAIN.test(text));
  const gap = home.file.endsWith(".py") ? "\n\n\n" : "\n\n";
  const end = main?.start ?? home.content.trimEnd().length;
  return `${spliced(home.content, [...imports, insertion(end, `${gap}${cases.trim()}`)]).trimEnd()}\n`;
}

/** A helper or a constant that the test has copied from the file. */
function isHeldAlready({ code, declares }: Statement, { statements }: TestSource): boolean {
  return declares.length > 0 && statements.some((other) => other.code === code);
}

function affectsOtherTests({ text }: Statement): boolean {
  return text.split("\n").some((line) => AFFECTS_OTHER_TESTS.some((pattern) => pattern.test(line)));
}

/** In Python, a second function of one name would silently take the place of the first. */
function hasNameClash(into: TestSource, from: TestSource, added: readonly Statement[]): boolean {
  const importedBy = ({ imports }: TestSource): string[] =>
    imports.flatMap(({ bindings }) => bindings.map(({ local }) => local));
  const declared = into.statements.flatMap(({ declares }) => declares);
  const taken = [...declared, ...importedBy(into)];
  const isRedeclared = added.some(({ declares }) => declares.some((name) => taken.includes(name)));
  return isRedeclared || importedBy(from).some((name) => declared.includes(name));
}

/** An import of the file `test`, as the file `home` must write it. */
function seenFrom(home: string, test: string, one: Import): Import {
  if (!one.source.startsWith(".")) return one;
  const path = posix.relative(`/${posix.dirname(home)}`, posix.join("/", posix.dirname(test), one.source));
  const source = path.startsWith("..") ? path : `./${path}`;
  return { ...one, source, text: one.text.replace(one.source, () => source) };
}
