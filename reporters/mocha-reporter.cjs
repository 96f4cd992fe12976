// Mocha's usual output, and a line of JSON for each test. Its own JSON reporter writes nothing after a crash.
const fs = require("node:fs");
const path = require("node:path");

const { output, program } = JSON.parse(process.env.BUGTEAM_MOCHA);
const Mocha = require(program.replace(/(.*[/\\]node_modules[/\\]mocha)[/\\].*/, "$1"));

/** Mocha's files share a process, so a test may rely on what another file loads. All are loaded, and only some run. */
function narrowTo(selected) {
  const isSelected = (file) => Boolean(file) && selected.includes(path.resolve(file));
  const prune = (suite) => {
    suite.tests = suite.tests.filter((test) => isSelected(test.file));
    suite.suites = suite.suites.filter(prune);
    return suite.tests.length + suite.suites.length > 0;
  };
  const { loadFilesAsync, run } = Mocha.prototype;
  Mocha.prototype.loadFilesAsync = async function loadEach(...options) {
    const { files } = this;
    for (const file of files) {
      this.files = [file];
      await loadFilesAsync.apply(this, options).catch((error) => {
        if (isSelected(file)) throw error;
        console.error(`${file} could not be loaded, and was left out: ${error?.message}`);
      });
    }
    this.files = files;
  };
  Mocha.prototype.run = function runSelected(...options) {
    // Before version 7, and in parallel, this method loads the files itself.
    if (!loadFilesAsync || this.options.parallel) {
      const holdsTests = (file) => /^\s*(?:describe|context|suite|it|test)\b/m.test(fs.readFileSync(file, "utf8"));
      this.files = [...new Set(this.files)].filter((file) => isSelected(file) || !holdsTests(file));
    }
    prune(this.suite);
    return run.apply(this, options);
  };
}

if (process.env.BUGTEAM_SELECTED) narrowTo(JSON.parse(process.env.BUGTEAM_SELECTED));

/** A stack usually begins with the message. */
function described({ message = "", stack = "" }) {
  return String(stack).includes(message) ? String(stack) : `${message}\n${stack}`;
}

module.exports = function report(runner, options) {
  const record = (status) => (test, error) => {
    const line = {
      file: test.file ?? test.parent?.file,
      name: test.titlePath?.().join(" › ") ?? test.fullTitle(),
      status,
      error: error && described(error),
    };
    fs.appendFileSync(output, `${JSON.stringify(line)}\n`);
  };
  runner.on("pass", record("passed")).on("fail", record("failed")).on("pending", record("skipped"));
  return new Mocha.reporters.Spec(runner, options);
};
