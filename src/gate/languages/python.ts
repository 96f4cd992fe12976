import { join, posix } from "node:path";
import { parse as parseToml } from "smol-toml";
import { z } from "zod";
import type { Files } from "../../platform/git/tree.ts";
import { userCache } from "../../platform/shell/home.ts";
import { quote } from "../../platform/shell/quote.ts";
import type { Language, Toolchain } from "./language.ts";
import { sectionLines } from "./manifest-sections.ts";
import { django, pytest, unittest } from "./python-frameworks.ts";
import { pythonHook } from "./python-hook.ts";

const TEST_FILE = /(?:^|\/)(?:test_[^/]*|[^/]*_test|tests)\.py$/;
const FIXTURE = /(?:^|\/)(?:fixtures|testdata|node_modules|vendor)\//;
const REQUIREMENTS =
  /^(?:requirements(?:[-_](?:dev|tests?))?|(?:dev|test)[-_]requirements|requirements\/(?:base|dev|tests?))\.txt$/;
const SETTINGS = ["pyproject.toml", "setup.py", "setup.cfg", "tox.ini", "pytest.ini"];
const VENV_PYTHON = ".venv/bin/python";
const SAMPLED_TESTS = 20;
/** Where nothing can be installed, the packages that the machine has may be enough. */
const MACHINE_PACKAGES = 'python3 "$BUGTEAM_TOOLS/../reporters/use_machine_packages.py"';
const TOOL_SECTION =
  /^(tool[.:])?(pytest|tox|testenv|coverage|ruff|mypy|pyright|pylint|flake8|pycodestyle|black|isort|poe|pdm\.scripts|hatch\.envs|aliases)\b/;

async function detect(files: Files): Promise<Toolchain | undefined> {
  const tests = files.paths.filter((path) => TEST_FILE.test(path) && !FIXTURE.test(path));
  if (tests.length === 0) return undefined;
  const manifests = files.paths.filter((path) => SETTINGS.includes(path) || REQUIREMENTS.test(path));
  const declared = (await readAll(files, manifests)).join("\n");
  const managePy = await findManagePy(files);
  if (managePy) return djangoToolchain(files, managePy, declared);
  const usesPytest =
    /\bpytest\b/.test(declared) ||
    files.paths.some((path) => posix.basename(path) === "conftest.py") ||
    (await readAll(files, tests.slice(0, SAMPLED_TESTS))).some((text) =>
      /^(?:import|from) pytest|^def test/m.test(text),
    );

  const { setup, python } = await interpreter(files, usesPytest);
  const runner = `${python} -m ${usesPytest ? "pytest" : "unittest"}`;
  return {
    setup,
    commands: usesPytest ? [runner] : discoveries(files, tests).map((options) => `${runner} discover${options}`),
    fallbacks: [usesPytest ? `${MACHINE_PACKAGES} pytest` : MACHINE_PACKAGES],
    isGuess: manifests.length === 0,
  };
}

/** At the top, or in a folder that holds all tests and no manifest. Flask projects use the name too. */
async function findManagePy(files: Files): Promise<string | undefined> {
  const isOwnProject = (folder: string): boolean =>
    [...SETTINGS, "requirements.txt"].some((name) => files.paths.includes(`${folder}/${name}`));
  const holdsAllTests = (folder: string): boolean =>
    files.paths.every((path) => !TEST_FILE.test(path) || path.startsWith(`${folder}/`));
  const below = files.paths
    .filter((path) => /^[^/]+\/manage\.py$/.test(path))
    .filter((path) => !isOwnProject(posix.dirname(path)) && holdsAllTests(posix.dirname(path)));
  for (const path of ["manage.py", ...below]) {
    if (/django/i.test((await files.read(path)) ?? "")) return path;
  }
  return undefined;
}

async function djangoToolchain(files: Files, managePy: string, declared: string): Promise<Toolchain> {
  const usesPytest = /pytest[-_]django|^\[(?:tool[.:])?pytest\b/m.test(declared);
  const { setup, python } = await interpreter(files, usesPytest);
  const modules = usesPytest ? "django pytest" : "django";
  const machine = `${MACHINE_PACKAGES} ${modules}`;
  const program = setup ? python : python.replace(/python3$/, VENV_PYTHON);
  const folder = posix.dirname(managePy);
  // Without a label, Django looks for tests only in packages below the current folder.
  const label = folder === "." ? "" : ` ${quote(`./${folder}`)}`;
  const commands = [usesPytest ? `${program} -m pytest` : `${program} ${quote(managePy)} test --noinput${label}`];
  if (setup) return { setup, fallbacks: [machine], commands };
  const packages = usesPytest ? "django pytest-django" : "django";
  const install = `python3 -m venv --clear .venv && ${VENV_PYTHON} -m pip install --quiet ${packages}`;
  return { setup: machine, fallbacks: [install], commands };
}

async function interpreter(files: Files, usesPytest: boolean): Promise<{ setup?: string; python: string }> {
  const project = (await files.read("pyproject.toml")) ?? "";
  const manifest = readProject(project);
  const extras = testKeys(manifest.project["optional-dependencies"]);
  const groups = testKeys(manifest["dependency-groups"]);
  const groupOptions = groups.map((name) => `--group ${name}`);
  const path = files.paths.some((path) => /^src\/.*\.py$/.test(path)) ? "PYTHONPATH=src " : "";
  if (files.paths.includes("uv.lock")) {
    const setup = ["uv sync --frozen", ...extras.map((name) => `--extra ${name}`), ...groupOptions].join(" ");
    const lacksPytest = usesPytest && !/\bpytest\b/.test(project);
    return { setup: lacksPytest ? `${setup} && uv pip install pytest` : setup, python: path + VENV_PYTHON };
  }

  const wanted = [...groupOptions];
  for (const path of files.paths.filter((path) => REQUIREMENTS.test(path))) {
    if (/^[ \t]*[^#\s]/m.test((await files.read(path)) ?? "")) wanted.push(`-r ${path}`);
  }
  const legacy = (await readAll(files, ["setup.py", "setup.cfg"])).join("\n");
  const hasDependencies = manifest.project.dependencies.length > 0 || manifest.tool?.poetry?.dependencies !== undefined;
  if (hasDependencies || extras.length > 0 || legacy.includes("install_requires")) {
    wanted.push(`-e ${quote(extras.length > 0 ? `.[${extras.join(",")}]` : ".")}`);
  }
  if (wanted.length === 0) return { python: `${path}python3` };

  const pip = `${VENV_PYTHON} -m pip install --quiet`;
  // The pip that comes with Python may be too old to know of groups.
  const upgrade = groups.length > 0 ? [`${pip} --upgrade pip`] : [];
  const install = [pip, ...wanted, ...(usesPytest ? ["pytest"] : [])].join(" ");
  return { setup: ["python3 -m venv .venv", ...upgrade, install].join(" && "), python: path + VENV_PYTHON };
}

const table = z.record(z.string(), z.unknown());
const projectSchema = z.object({
  project: z
    .object({ dependencies: z.array(z.unknown()).default([]), "optional-dependencies": table.default({}) })
    .prefault({}),
  "dependency-groups": table.default({}),
  tool: z.object({ poetry: z.object({ dependencies: table.optional() }).optional() }).optional(),
});

function readProject(toml: string): z.infer<typeof projectSchema> {
  try {
    return projectSchema.parse(parseToml(toml));
  } catch {
    // The test runner reads the same file, and says what is wrong with it.
    return projectSchema.parse({});
  }
}

/** Which of the usual names for test dependencies a table has. */
function testKeys(groups: Record<string, unknown>): string[] {
  return Object.keys(groups).filter((name) => /^(dev|tests?|testing)$/.test(name));
}

/** unittest looks only inside packages, so any other folder of tests must be named. */
function discoveries(files: Files, tests: readonly string[]): string[] {
  const options = tests.map((test) => {
    let start = posix.dirname(test);
    while (start !== "." && files.paths.includes(`${start}/__init__.py`)) start = posix.dirname(start);
    const pattern = posix.basename(test).startsWith("test") ? "" : " -p '*_test.py'";
    return (start === "." ? "" : ` -s ${quote(`./${start}`)}`) + pattern;
  });
  return [...new Set(options)];
}

function readAll(files: Files, paths: readonly string[]): Promise<string[]> {
  return Promise.all(paths.map(async (path) => (await files.read(path)) ?? ""));
}

export const python: Language = {
  detect,
  frameworks: [pythonHook, pytest, unittest, django],
  testFiles: [/(?:^|\/)(?:test[_-][^/]*|conftest)\.py$|(?:^|[/_])tests?\.py$/],
  sharedTestSetup: /(?:^|\/)conftest\.py$/,
  inlineTest: {
    files: /\.py$/,
    start: /^(?:def test_|class \w+\((?:unittest\.)?TestCase\)|if __name__ ==[\s\S]*\b(?:assert|unittest|doctest)\b)/,
  },
  dependencyFiles:
    /(?:^|\/)(?:pyproject\.toml|setup\.(?:py|cfg)|(?:uv|poetry)\.lock|[^/]*requirements[^/]*(?:\/[^/]+)?\.txt)$/,
  toolSettings: [
    "{,.}{pytest.ini,pytest.toml,mypy.ini,ruff.toml,pylintrc}",
    "{.flake8,.coveragerc,pyrightconfig.json,noxfile.py,sitecustomize.py,usercustomize.py}",
  ],
  embeddedSettings: (name, text) =>
    ["pyproject.toml", "setup.cfg", "tox.ini"].includes(name)
      ? sectionLines(text, TOOL_SECTION, /^(tool\.)?pytest\b/)
      : undefined,
  missingName: [
    /(?:cannot import name|has no attribute|does not have the attribute|unexpected keyword argument|NameError: name) '(\w+)/g,
    /No module named '(?:\w+\.)*(\w+)/g,
  ],
  variables:
    "PYENV_(?:ROOT|VERSION)|(?:PIP|UV)_(?:CACHE_DIR|(?:EXTRA_)?INDEX_URL|FIND_LINKS)|PIP_(?:CERT|TRUSTED_HOST)" +
    "|UV_(?:PYTHON_INSTALL_DIR|NATIVE_TLS|(?:DEFAULT_)?INDEX)",
  toolPaths(home, env) {
    const config = env.XDG_CONFIG_HOME || join(home, ".config");
    return {
      caches: [
        env.PIP_CACHE_DIR || join(userCache(home, env), "pip"),
        env.UV_CACHE_DIR || join(userCache(home, env), "uv"),
      ],
      installs: [
        env.PYENV_ROOT || join(home, ".pyenv"),
        env.UV_PYTHON_INSTALL_DIR || join(home, ".local/share/uv/python"),
        env.PIP_FIND_LINKS,
        join(home, ".local/lib"),
      ],
      logins: [join(config, "pip/pip.conf"), join(home, ".pip/pip.conf"), join(config, "uv/uv.toml")],
    };
  },
  async workflowSteps({ has, calls, version }) {
    if (!calls("python") && !calls("python3") && !has("pyproject.toml")) return [];
    const wanted = (await version(".python-version")) ?? "3.x";
    return [
      { uses: "actions/setup-python@v6", with: { "python-version": wanted } },
      ...(calls("uv") ? [{ run: "python -m pip install uv" }] : []),
      // A project with no dependencies runs the machine's pytest, and hosted runners have none.
      ...(calls("python3") && calls("pytest") ? [{ run: "python -m pip install pytest" }] : []),
    ];
  },
};
