import type { RawFinding } from "./finding.ts";

const OWNER_BY_CLASS: Record<RawFinding["autofix_class"], RawFinding["owner"]> = {
  safe_auto: "review-fixer",
  gated_auto: "downstream-resolver",
  manual: "human",
  advisory: "human",
};

/** Derives `owner` and `requires_verification`. Other review tools read them, and no model is asked for them. */
export function withRoute<Some extends RawFinding>(finding: Some): Some {
  const { autofix_class, category, severity } = finding;
  const isReleaseStep = category === "deployment" && OWNER_BY_CLASS[autofix_class] === "human";
  return {
    ...finding,
    owner: isReleaseStep ? "release" : OWNER_BY_CLASS[autofix_class],
    requires_verification: severity !== "P3" && autofix_class !== "advisory",
  };
}
