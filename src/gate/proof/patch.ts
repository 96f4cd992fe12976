import { posix } from "node:path";
import { editTree } from "../../platform/git/edit-tree.ts";
import type { Repository } from "../../platform/git/repository.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { diffTrees, type PathDiff, type Side } from "../../platform/git/tree-diff.ts";
import { surplus } from "../../util/collections.ts";
import { splitLines } from "../../util/decode.ts";
import { syntaxErrorIn } from "../../util/syntax/code-text.ts";
import {
  codeWithoutTests,
  type Declaration,
  declarationsOf,
  type Version,
  withOldDeclarations,
} from "../../util/syntax/declarations.ts";
import { isDependencyFile } from "../dependency-files.ts";
import { inlineTestStart, isTestFile, mayBeSource } from "../test-files.ts";
import { isToolSetting } from "../tool-settings.ts";

interface SourceDiff extends PathDiff {
  old: Version;
  now: Version;
  /** The patch adds or changes a test inside this file. */
  hasTests: boolean;
}

const wordsOf = (text: string): string[] => text.match(/[\w$]+/g) ?? [];
const EXPORTED =
  /\bexport (?:(?:default|async|const|let|var|function\*?|class) )+([\w$]+)|\bexports\.([\w$]+)|(?:\bexport|\bexports\s*=)\s*\{([^}()]*)\}/g;
const exportedNames = (text: string): string[] =>
  [...text.matchAll(EXPORTED)].flatMap((match) => wordsOf(match.slice(1).join(" ")));
export const READS_SOURCE =
  /readFile|read_text|\bopen\(|getsource|\.toString\(\)|include_str!|File\.read|ReadFile|readString|file_get_contents|\b(?:grep|cat) /;
const testTexts = ({ declarations }: Version): string[] =>
  declarations.flatMap(({ isTest, text }) => (isTest ? text : []));

/** What lies between two trees, told apart into source and tests, and the trees that can be made of the two. */
export class Patch {
  private constructor(
    readonly repository: Repository,
    readonly before: Tree,
    readonly after: Tree,
    readonly testFiles: PathDiff[],
    readonly sources: SourceDiff[],
    /** The lines that the patch adds to tests. */
    private readonly newTestText: string,
    private readonly testWords: ReadonlySet<string>,
  ) {}

  /** `testFile` is where the patch's author says its test is, and `bugFile` where the bug was found. */
  static async between(
    repository: Repository,
    from: string,
    to: string,
    testFile?: string,
    bugFile?: string,
  ): Promise<Patch> {
    const isTest = (path: string): boolean =>
      isTestFile(path) && !(path === bugFile && testFile && path !== testFile && mayBeSource(path));
    const [before, after, diffs] = await Promise.all([
      repository.tree(from),
      repository.tree(to),
      diffTrees(repository.objects, from, to),
    ]);
    const textsOf = (path: string): Promise<string[]> =>
      Promise.all([before, after].map(async (tree) => (await tree.read(path)) ?? ""));
    const sources = await Promise.all(
      diffs
        .filter(({ path }) => !isTest(path))
        .map(async (diff): Promise<SourceDiff> => {
          const version = async (text = ""): Promise<Version> => ({
            text,
            declarations: await declarationsOf(diff.path, text, inlineTestStart(diff.path)),
          });
          const texts = await textsOf(diff.path);
          const [old, now] = [await version(texts[0]), await version(texts[1])];
          const hasNewExample = addedLines(old.text, now.text).some((line) =>
            /^\s*(?:>>> |\/\/[/!] .*assert)/.test(line),
          );
          const hasTests = testTexts(old).join() !== testTexts(now).join() || hasNewExample;
          return { ...diff, old, now, hasTests: hasTests || (diff.path === testFile && hasNewTopLevelCode(old, now)) };
        }),
    );
    const testFiles = diffs.filter(({ path }) => isTest(path));
    const tests = [
      ...(await Promise.all(testFiles.map(({ path }) => textsOf(path)))),
      ...sources.flatMap(({ hasTests, old, now }) =>
        hasTests ? [[old, now].map((one) => testTexts(one).join("\n") || one.text)] : [],
      ),
    ];
    const newTestText = tests.flatMap(([old = "", now = ""]) => addedLines(old, now)).join("\n");
    const testWords = new Set(tests.flatMap(([, now = ""]) => [...wordsOf(now), ...(now.match(/[\w-]+/g) ?? [])]));
    return new Patch(repository, before, after, testFiles, sources, newTestText, testWords);
  }

  get paths(): string[] {
    return [...this.sources, ...this.testFiles].map(({ path }) => path).sort();
  }

  /** The files with new or changed tests, and those that support tests. */
  get testPaths(): string[] {
    return [...this.testFiles, ...this.inline].flatMap(({ path, after }) => (after ? path : []));
  }

  get inline(): SourceDiff[] {
    return this.sources.filter(({ hasTests }) => hasTests);
  }

  get changesDependencies(): boolean {
    return this.sources.some(({ path }) => isDependencyFile(path));
  }

  /** The source files in which more than comments, layout and tests differ. */
  async changedCode(): Promise<string[]> {
    const paths: string[] = [];
    for (const { path, before, after, old, now } of this.sources) {
      const code = (text: string): Promise<string> => codeWithoutTests(path, text, inlineTestStart(path));
      const isText = old.text !== now.text;
      const differs = isText ? (await code(old.text)) !== (await code(now.text)) : true;
      if (differs || (before && after && before.mode !== after.mode)) paths.push(path);
    }
    return paths;
  }

  /** Whether the tests use this name, and the source has it only with the patch. */
  addsName(name: string): boolean {
    if (!this.testWords.has(name)) return false;
    const isIn = (text: string): boolean => wordsOf(text).includes(name) || text.includes(`"${name}"`);
    const isNewFile = this.sources.some(({ path, before }) => !before && path.split(/[/.]/).includes(name));
    const isNewWord = this.sources.some(({ old, now }) => isIn(now.text) && !isIn(old.text));
    return isNewFile || isNewWord || this.newDeclarations().includes(name);
  }

  /** The patch's tests over the old source. */
  withoutFix(): Promise<string> {
    return this.build(this.sources, (diff) => {
      if (isToolSetting(diff.path)) return diff.after;
      return diff.hasTests && diff.after
        ? withOldDeclarations(diff.old, diff.now, ({ isTest }) => !isTest)
        : diff.before;
    });
  }

  /**
   * The old source with only the new declarations added, if the new tests use any. A test that passes there fails
   * without the fix only for want of a name. Undefined if no such tree can be made.
   */
  async withOnlyNewNames(): Promise<string | undefined> {
    const used = new Set(wordsOf(this.newTestText));
    const newFiles = this.sources.flatMap(({ path, before }) => (before ? [] : wordsOf(posix.parse(path).name)));
    const names = [...this.newDeclarations(), ...newFiles].filter((name) => used.has(name));
    if (names.length === 0) return undefined;
    const goesBack = ({ isTest, hasFunction, text }: Declaration): boolean =>
      !isTest && (hasFunction || !wordsOf(text).some((word) => names.includes(word)));
    const texts = new Map<string, string>();
    for (const { path, before, after, old, now } of this.sources) {
      if (!before || !after || now.declarations.length === 0) continue;
      const text = withOldDeclarations(old, now, goesBack);
      if ((await syntaxErrorIn(path, text)) !== undefined && (await syntaxErrorIn(path, now.text)) === undefined)
        return undefined;
      texts.set(path, text);
    }
    return this.build(this.sources, ({ path, before, after }) => texts.get(path) ?? before ?? after);
  }

  /**
   * If the tests may read source as text: each version of the source, with the other's lines added as comments. Such a
   * test gives another result on one of them, and a test of behaviour does not.
   */
  async withCommentedVersions(): Promise<{ old: string; now: string } | undefined> {
    if (!READS_SOURCE.test(this.newTestText) || this.inline.length > 0) return undefined;
    const commented = this.sources.filter(({ before, after, now }) => before && after && now.declarations.length > 0);
    if (commented.length === 0) return undefined;
    const withComments = (path: string, { text }: Version, other: Version): string => {
      const mark = [".py", ".rb", ".sh"].includes(posix.extname(path)) ? "#" : "//";
      return [text, ...addedLines(text, other.text).map((line) => `${mark} ${line}`), ""].join("\n");
    };
    return {
      old: await this.build(this.sources, (diff) =>
        commented.includes(diff) ? withComments(diff.path, diff.old, diff.now) : diff.before,
      ),
      now: await this.build(commented, ({ path, old, now }) => withComments(path, now, old)),
    };
  }

  /** The new source under the old tests. With `base`, the edited tests are taken from there, by their names there. */
  async withOldTests(base?: { tree: Tree; pathOf(path: string): string }): Promise<string> {
    const versions = new Map<string, Version>();
    for (const { path, old } of this.inline) {
      const text = base ? ((await base.tree.read(base.pathOf(path))) ?? "") : old.text;
      versions.set(path, { text, declarations: await declarationsOf(path, text, inlineTestStart(path)) });
    }
    return this.build([...this.testFiles, ...this.inline.filter(({ after }) => after)], ({ path, before }) => {
      const [old, now] = [versions.get(path), this.inline.find((diff) => diff.path === path)?.now];
      if (old && now) return withOldDeclarations(old, now, ({ isTest }) => isTest);
      return base && before ? base.tree.entry(base.pathOf(path)) : before;
    });
  }

  private newDeclarations(): string[] {
    return this.sources.flatMap(({ old, now }) => {
      const known = new Set(old.declarations.map(({ key }) => key));
      const declared = now.declarations.flatMap(({ key, name, isTest }) => (known.has(key) || isTest ? [] : name));
      return [...declared, ...surplus([...new Set(exportedNames(now.text))], exportedNames(old.text))];
    });
  }

  /** `after`, with each of these files replaced by an object or a text, or removed. */
  private async build<Diff extends PathDiff>(
    diffs: readonly Diff[],
    contentOf: (diff: Diff) => Side | string | undefined,
  ): Promise<string> {
    const edits = new Map<string, Side | undefined>();
    for (const diff of diffs) {
      const content = contentOf(diff);
      const mode = (diff.after ?? diff.before)?.mode ?? "";
      edits.set(
        diff.path,
        typeof content === "string"
          ? { mode, id: await this.repository.store.writeBlob(Buffer.from(content)) }
          : content,
      );
    }
    return editTree(this.repository, this.after.id, edits);
  }
}

function addedLines(before: string, after: string): string[] {
  return surplus(splitLines(after), splitLines(before));
}

/** A script can test itself in statements that are no declaration, or in a function of any name. */
function hasNewTopLevelCode(old: Version, now: Version): boolean {
  const reverted = withOldDeclarations(old, now, () => true);
  return reverted !== now.text && addedLines(old.text, reverted).some((line) => line.trim());
}
