import { certainFinding } from "../../../src/core/findings/finding.ts";
import { marker } from "../../../src/pull-request/markers.ts";

export const sha = (digit) => String(digit).repeat(40);

export const finding = (fingerprint, fields = {}) => ({
  ...certainFinding("correctness", {
    ...{ title: `Title ${fingerprint}`, severity: "P1", category: "correctness", file: "a.js", line: 1 },
    ...{ excerpt: "a()", why_it_matters: "It breaks.", origin: "model" },
  }),
  ...{ id: fingerprint, fingerprint },
  ...fields,
});

/** A review with only the fields that the first release wrote, unless more are given. */
export const review = (loop, findings, fields = {}) =>
  marker("review", {
    ...{ loop, sha: sha(loop), mergeBase: sha(0), nonce: `n${loop}`, verdict: "not_ready", findings },
    ...{ checksOnly: false, isComplete: true, partial: false, dismissed: [] },
    ...fields,
  });

export const status = (fields = {}) => marker("status", { commands: [], ...fields });

export const decision = (fingerprint, fields = {}) =>
  marker("once", { key: fingerprint, decisions: [{ fingerprint, by: "maintainer", reason: "Intended.", ...fields }] });
