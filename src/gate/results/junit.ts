import { repositoryPath } from "./result-files.ts";
import { errorText, NESTING, type TestResult } from "./test-result.ts";
import { findElements } from "./xml.ts";

export interface JUnitCase extends TestResult {
  className: string;
  method: string;
}

export async function parseJUnit(documents: Iterable<string>, root: string, cwd = root): Promise<JUnitCase[]> {
  const cases = await Promise.all([...documents].map((xml) => findElements(xml, "testcase")));
  return cases.flat().map(({ attributes: { file, classname: className = "", name: method = "" }, children }) => {
    const problem = children.find(({ tag }) => tag === "failure" || tag === "error");
    const { type, message } = problem?.attributes ?? {};
    const isSkipped = children.some(({ tag }) => tag === "skipped");
    return {
      file: repositoryPath(root, file, cwd),
      name: [className, method].filter(Boolean).join(NESTING),
      status: problem ? "failed" : isSkipped ? "skipped" : "passed",
      error: errorText([type, message].filter(Boolean).join(": "), problem?.text),
      className,
      method,
    };
  });
}
