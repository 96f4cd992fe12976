import picomatch from "picomatch";
import { isFixture } from "../../../gate/test-files.ts";
import { isToolSetting } from "../../../gate/tool-settings.ts";
import { type PathMatcher, pathMatcher } from "../../../util/globs.ts";

const matcher = (globs: string[]): ((path: string) => boolean) => {
  const matches = picomatch(globs, { dot: true, nocase: true });
  return (path) => matches(path);
};
const anywhere = (names: string[]): string[] => names.map((name) => `**/${name}`);

const isBugteam = matcher([".github/bugteam.{yml,yaml}", ".github/bugteam/**", "**/bugteam-workspace.{yml,yaml}"]);

const isWorkflow = matcher([
  ".{github,gitea,forgejo}/{workflows,actions}/**",
  ".{circleci,buildkite,gitlab,woodpecker,teamcity,semaphore,tekton,azure-pipelines}/**",
  "{,.}{gitlab-ci,travis,drone,woodpecker,cirrus,appveyor,bitbucket-pipelines,cloudbuild,buildspec}.{yml,yaml}",
  ...anywhere(["azure-pipelines*.{yml,yaml}", "Jenkinsfile", "Jenkinsfile.*"]),
]);

const isGit = matcher(anywhere([".git*", ".{git,githooks,husky}/**"]));

/** Matches `fixer.readOnlyPaths`. Case is ignored, since on many file systems `Vendor/a.js` is `vendor/a.js`. */
export function readOnlyMatcher(readOnlyPaths: readonly string[]): PathMatcher {
  return pathMatcher(readOnlyPaths, { ignoreCase: true });
}

/** Why no fix may touch this path. Case is ignored because many file systems ignore it. */
export function protectedPath(path: string): string | undefined {
  if (isBugteam(path)) return "is Bugteam's configuration";
  if (isWorkflow(path)) return "is a workflow or CI definition";
  if (isGit(path) && !(isFixture(path) && /\.git(ignore|keep)$/.test(path))) return "is one of git's own files";
  if (isToolSetting(path)) return "configures the gate's tools";
  return undefined;
}
