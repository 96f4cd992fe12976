// Mocha's usual output, and a line of JSON for each test. Its own JSON reporter writes nothing after a crash.
const fs = require("node:fs");

const { output, program } = JSON.parse(process.env.BUGTEAM_MOCHA);
const { reporters } = require(program.replace(/(.*[/\\]node_modules[/\\]mocha)[/\\].*/, "$1"));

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
  return new reporters.Spec(runner, options);
};
