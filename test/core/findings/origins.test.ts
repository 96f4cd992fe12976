import { expect, test } from "vitest";
import { findingSchema } from "../../../src/core/findings/finding.ts";
import { isClaim, originOf, testsOfConsumer } from "../../../src/core/findings/origins.ts";

test("a stored finding has no origin that a released version would refuse", () => {
  expect(findingSchema.shape.origin.options).toEqual(["model", "check", "analyzer", "gate", "plan"]);
});

test("a consumer's tests are told from other checks, and a persona's name cannot spare it validation", () => {
  const reviewers = [testsOfConsumer("web")];
  expect(originOf({ origin: "check", reviewers })).toBe("consumer_tests");
  expect(originOf({ origin: "check", reviewers: ["secrets"] })).toBe("check");
  expect(isClaim({ origin: "model", reviewers })).toBe(true);
});
