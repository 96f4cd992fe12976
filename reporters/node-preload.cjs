// Loaded into every Node process of a gate command. In one that is a test framework, it records how the framework was
// started, and has it report single tests. So the project's own scripts and wrappers run unchanged.
const fs = require("node:fs");
const path = require("node:path");

const PROGRAM = /[/\\]node_modules[/\\](vitest|jest|mocha|ava|tap|tape|uvu)(?:-cli)?[/\\]/;

/** These hand their arguments to jest. */
const JEST_WRAPPER =
  /[/\\]node_modules[/\\](react-scripts|react-app-rewired|@craco[/\\]craco|@vue[/\\]cli-service)[/\\]/;

function wrapsJest(program) {
  if (!JEST_WRAPPER.test(program)) return false;
  if (process.argv[2] !== "test:unit") return process.argv[2] === "test";
  return fs.existsSync("package.json") && fs.readFileSync("package.json", "utf8").includes("cli-plugin-unit-jest");
}

/** `words` counts the arguments that start the framework. */
function frameworkOf() {
  if (process.execArgv.includes("--test")) return { name: "node", words: 0 };
  if (!process.argv[1] || !fs.existsSync(process.argv[1])) return undefined;
  const program = fs.realpathSync(process.argv[1]);
  if (wrapsJest(program)) return { name: "jest", words: 2 };
  const match = PROGRAM.exec(program);
  if (!match || program.includes("node_modules", match.index + match[0].length)) return undefined;
  const manifest = path.join(program.slice(0, match.index + match[0].length), "package.json");
  return { name: match[1], words: 1, version: JSON.parse(fs.readFileSync(manifest, "utf8")).version };
}

function addArguments(...added) {
  const end = process.argv.indexOf("--");
  process.argv.splice(end < 0 ? process.argv.length : end, 0, ...added);
}

function dropArguments(flag, takesValue) {
  const isValue = (index) => takesValue && flag.test(process.argv[index - 1]) && !process.argv[index - 1].includes("=");
  process.argv = process.argv.filter((argument, index) => index < 2 || !(flag.test(argument) || isValue(index)));
}

/** Starts this program again, and ends as it ends. Its standard output also goes to `copy`. */
function restart(options, copy) {
  const stdout = copy ? fs.openSync(copy, "a") : "inherit";
  const args = [...process.execArgv, ...options, ...process.argv.slice(1)];
  const { status } = require("node:child_process").spawnSync(process.execPath, args, {
    stdio: ["inherit", stdout, "inherit"],
  });
  // cat waits for a full pipe, where a write of our own could be cut short.
  if (copy) require("node:child_process").spawnSync("cat", [copy], { stdio: "inherit" });
  process.exit(status ?? 1);
}

const REPORT = {
  node(output) {
    const given = (flag) => process.execArgv.filter((argument) => argument.split("=")[0] === flag).length;
    const reporters = given("--test-reporter");
    const missing = Math.max(1, reporters) - given("--test-reporter-destination");
    restart([
      ...(reporters === 0 ? ["--test-reporter=spec"] : []),
      ...(missing > 0 ? ["--test-reporter-destination=stdout"] : []),
      `--test-reporter=${path.join(__dirname, "node-test-reporter.cjs")}`,
      `--test-reporter-destination=${output}`,
    ]);
  },
  vitest(output) {
    dropArguments(/^--(reporter|outputFile)\b/, true);
    addArguments("--reporter=default", "--reporter=json", `--outputFile=${output}`);
  },
  jest(output) {
    dropArguments(/^--outputFile\b/, true);
    dropArguments(/^(--bail(=.*)?|--json)$/, false);
    addArguments("--json", `--outputFile=${output}`);
  },
  mocha(output) {
    dropArguments(/^(-R|--reporter(=.*)?)$/, true);
    dropArguments(/^(-b|--bail)$/, false);
    process.env.BUGTEAM_MOCHA = JSON.stringify({ output, program: fs.realpathSync(process.argv[1]) });
    // As one word, since a settings file that reads the arguments would take a second word for a test file.
    addArguments(`--reporter=${path.join(__dirname, "mocha-reporter.cjs")}`);
  },
  ava(output) {
    dropArguments(/^(-t|--tap|-v|--verbose|--fail-fast)$/, false);
    addArguments("--tap");
    restart([], output);
  },
  tap(output) {
    dropArguments(/^(-R.*|--reporter(=.*)?)$/, process.argv.includes("-R") || process.argv.includes("--reporter"));
    addArguments("--reporter=tap");
    restart([], output);
  },
  tape: (output) => restart([], output),
  uvu: (output) => require("./uvu-reporter.cjs")(output),
};

/** Yarn puts a `node` of its own first on the PATH, and a wrapper may start Node by its path with new NODE_OPTIONS. */
function keepObserving(results) {
  const shims = path.join(results, "node-shim");
  const preload = `--require ${JSON.stringify(path.join(results, "node-preload.cjs"))}`;
  const restore = (pair) => {
    if (pair.startsWith("PATH=") && !pair.startsWith(`PATH=${shims}:`)) return `PATH=${shims}:${pair.slice(5)}`;
    if (pair.startsWith("NODE_OPTIONS=") && !pair.includes(preload)) return `${pair} ${preload}`;
    return pair;
  };
  // The shim took itself off the PATH to find the real program.
  if (process.env.PATH) process.env.PATH = restore(`PATH=${process.env.PATH}`).slice(5);
  const { prototype } = require("node:child_process").ChildProcess;
  const { spawn } = prototype;
  prototype.spawn = function spawnObserved(options) {
    if (options?.envPairs) options.envPairs = options.envPairs.map(restore);
    return spawn.call(this, options);
  };
}

module.exports = function observe(results) {
  if (process.env.BUGTEAM_OBSERVED || !require("node:worker_threads").isMainThread) return;
  const framework = frameworkOf();
  if (!framework) return keepObserving(results);
  // What the tests themselves start is left alone.
  process.env.BUGTEAM_OBSERVED = "1";
  const name = path.join(results, `${Date.now()}-${process.pid}`);
  const { execArgv, argv, env } = process;
  const program = argv.slice(1, 1 + framework.words);
  const start = { ...framework, cwd: process.cwd(), execArgv, program, args: argv.slice(1 + framework.words), env };
  fs.writeFileSync(`${name}.start`, JSON.stringify(start));
  REPORT[framework.name](`${name}.out`);
};
