// A reporter for `node --test` that writes a line of JSON for each test.
const path = require("node:path");

module.exports = async function* report(events) {
  const names = [];
  const printed = new Map();
  for await (const { type, data } of events) {
    if (type === "test:start") names[data.nesting] = data.name;
    if (type === "test:stderr") {
      const file = path.resolve(data.file);
      printed.set(file, `${printed.get(file) ?? ""}${data.message}\n`.slice(-4000));
    }
    if (type !== "test:pass" && type !== "test:fail") continue;
    const error = data.details?.error;
    if (error?.failureType === "subtestsFailed" || (data.details?.type === "suite" && !error)) continue;
    const isFile = data.nesting === 0 && (!data.file || path.resolve(data.name) === data.file);
    const cause = error?.cause ?? error;
    const line = {
      file: data.file,
      name: isFile && data.file ? "" : [...names.slice(0, data.nesting), data.name].join(" › "),
      status: data.skip || data.todo ? "skipped" : error ? "failed" : "passed",
      error: error && ((isFile && printed.get(data.file)) || String(cause?.stack ?? cause)),
      isLoadFailure: isFile && Boolean(error),
    };
    yield `${JSON.stringify(line)}\n`;
  }
};
