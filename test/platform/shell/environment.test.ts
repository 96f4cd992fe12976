import { expect, test } from "vitest";
import { TOOL_VARIABLES } from "../../../src/gate/commands.ts";
import { commandEnvironment, isWithheld } from "../../../src/platform/shell/environment.ts";

const visible = (env, named: string[]) => commandEnvironment(env, named, TOOL_VARIABLES);

test.each(["PATH", "LC_ALL", "CARGO_HOME", "https_proxy", "npm_config_registry", "SSL_CERT_FILE"])(
  "passes %s",
  (name) => {
    expect(visible({ [name]: "value" }, [])[name]).toBe("value");
  },
);

test.each(["NPM_TOKEN", "OPENAI_API_KEY", "npm_config__auth", "CARGO_REGISTRY_TOKEN", "SSH_AUTH_SOCK", "DATABASE_URL"])(
  "passes %s only when asked to",
  (name) => {
    expect(visible({ [name]: "value" }, [])[name]).toBeUndefined();
    expect(visible({ [name]: "value" }, [name])[name]).toBe("value");
  },
);

test.each(["GH_TOKEN", "BUGTEAM_MODEL_KEY", "INPUT_MODEL-KEY", "ACTIONS_RUNTIME_TOKEN", "GITHUB_ENV"])(
  "never passes %s",
  (name) => {
    expect(isWithheld(name)).toBe(true);
    expect(visible({ [name]: "value" }, [name])[name]).toBeUndefined();
  },
);

test.each([
  ["http://me:secret@proxy.example", false],
  ["https://token@proxy.example", false],
  ["me:secret@proxy.example:80", false],
  ["http://proxy.example:80/@scope", true],
])("an address such as %s is passed: %s", (HTTP_PROXY, isPassed) => {
  expect("HTTP_PROXY" in visible({ HTTP_PROXY }, [])).toBe(isPassed);
});
