import { LANGUAGES } from "./languages/index.ts";

const TEST_FOLDER = /(^|\/)(tests?|specs?|__tests__|__snapshots__|__fixtures__|__mocks__|testdata|e2e)\//i;
const TEST_NAME = /(^|[/._-])tests?\.(sh|bash)$|(^|\/)test[_-][^/]*\.(sh|bash)$|\.(bats|snap)$/;
const FIXTURE = /(^|\/)(_*(fixtures?|snapshots?|mocks?)_*|testdata|tap-snapshots)\//i;
const HELPER = /(^|\/)_*(support|helpers?|test[_-]?(helpers?|utils?)|spec_helper|conftest|__init__)_*(\/|\.\w+$)/i;
const DATA = /\.(json[c5l]?|ya?ml|toml|xml|txt|md|csv|html?|s?css|env|snap|golden|out|png|svg|ini|properties)$/i;
const CODE =
  /(?<!\.d)\.(?:[cm]?[jt]sx?|vue|svelte|py|go|rs|java|kt|scala|groovy|rb|php|[cf]s|swift|dart|exs?|lua|p[lm]|sh|cc?|cpp|h|hpp)$/;

/** Whether a file is a program's source, which tests load or a compiler reads. */
export function isCode(path: string): boolean {
  return CODE.test(path);
}

/** Whether a file belongs to the tests: a test, or something that only tests use. */
export function isTestFile(path: string): boolean {
  return (
    TEST_FOLDER.test(path) ||
    TEST_NAME.test(path) ||
    path.startsWith("tap-snapshots/") ||
    LANGUAGES.some(({ testFiles }) => testFiles.some((pattern) => pattern.test(path)))
  );
}

/** Whether a path that looks like a test's could be a command named "test", or a folder of specifications. */
export function mayBeSource(path: string): boolean {
  return /(^|\/)(src|lib|app)\//.test(path) && !isTestFile(path.replace(/(^|\/)(specs?\/|test(?=\.\w+$))/g, "$1other"));
}

/** A sample that tests read, even if it is named like a manifest or a setting. */
export function isFixture(path: string): boolean {
  return isTestFile(path) && FIXTURE.test(path);
}

/** A file of the tests that holds no test itself. */
export function isTestSupport(path: string): boolean {
  return FIXTURE.test(path) || HELPER.test(path) || DATA.test(path);
}

export function isSharedTestSetup(path: string): boolean {
  return LANGUAGES.some(({ sharedTestSetup }) => sharedTestSetup?.test(path));
}

/** How a test begins inside this source file, if its language has such tests. */
export function inlineTestStart(path: string): RegExp | undefined {
  return LANGUAGES.find(({ inlineTest }) => inlineTest?.files.test(path))?.inlineTest?.start;
}

/** A file beside the test `path` that is named in the same way, and so is a test and no helper. */
export function testLike(path: string, paths: readonly string[]): string | undefined {
  const kindOf = (file: string): string | undefined =>
    /^(.*\/)?(?:(test_)[^/]*(\.\w+)|[^/]*([._-](?:test|spec)\.\w+))$/.exec(file)?.slice(1).join();
  const kind = kindOf(path);
  return kind && paths.find((other) => kindOf(other) === kind);
}
