// The real App and the real Action, against stand-ins. It prints what appears on the pull request.
import { cleanUpNow } from "../support/afterwards.ts";
import { APP_WORKFLOW, serve } from "../support/app.ts";
import { useFreshConnections } from "../support/fresh-connections.ts";
import { hosted } from "../support/hosted.ts";
import { startRunner } from "../support/runner.ts";
import { shop, team } from "../support/shop.ts";

useFreshConnections();
console.log(
  "SCRIPTED DEMO: GitHub and the model are loopback stand-ins. The App, the Action, git and the tests are real.\n",
);
const [{ github, repo, pull }, model] = await Promise.all([hosted(shop({ base: APP_WORKFLOW })), team()]);
const app = github.createApp();
app.install("acme");
startRunner(github, model.env());

const tell = (who: string, what: string, text = "") => {
  const visible = text
    .replace(/<details>[\s\S]*?<\/details>|<!--.*?-->/g, "")
    .replace(/\n\s*\n/g, "\n")
    .trim();
  console.log(`${who} ${what}${visible && `\n${visible.replace(/^/gm, "    ")}`}`);
};
/** GitHub shows a reaction once, however often it is sent. */
const reacted = new Set<string>();
github.fault({
  match: ({ write, path }) => write && !path.startsWith("/app/"),
  times: Number.POSITIVE_INFINITY,
  when: "after",
  run({ login = "", git, path, body = {}, operation }) {
    const {
      body: text = "",
      comments = [],
      conclusion,
    } = body as { body?: string; comments?: { body: string }[]; conclusion?: string };
    if (git)
      tell(
        login,
        `pushes ${pull.headSha.slice(0, 7)}`,
        repo.bare.run(["log", "-1", "--format=%s", "--name-only", pull.headSha]),
      );
    else if (path.endsWith("/reviews"))
      tell(login, "reviews", [text, ...comments.map((comment) => comment.body)].join("\n"));
    else if (path.endsWith("/replies")) tell(login, "replies", text);
    else if (path.endsWith("/reactions") && !reacted.has(path)) {
      reacted.add(path);
      tell(login, "reacts with 👀");
    } else if (path.endsWith("/dispatches")) tell(login, "starts the workflow");
    else if (operation === "resolveReviewThread") tell(login, "resolves the thread");
    else if (conclusion) tell(login, `concludes the check: ${conclusion}`);
    else if (text.includes("has finished")) tell(login, "updates the status", text);
    else if (path.endsWith(`/pulls/${pull.number}`)) tell(login, "describes the change", text);
  },
});

try {
  const server = await serve(github, app, { env: model.env() });
  tell(pull.author, `opens ${repo.fullName}#${pull.number}: ${pull.title}`);
  await app.deliver("pull_request", pull.event("pull_request", "opened"));
  await server.idle();
  tell(`\n${pull.author}`, "comments", "/bugteam");
  await app.deliver(
    "issue_comment",
    pull.event("issue_comment", "created", { comment: pull.comment(pull.author, "/bugteam") }),
  );
  await server.idle();
  process.exitCode = repo.checkRuns.at(-1)?.conclusion === "success" ? 0 : 1;
} finally {
  await cleanUpNow();
}
