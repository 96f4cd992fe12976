import { found, Refusal } from "../errors.ts";
import { newComment } from "../state/records.ts";
import { timestamp } from "../state/world.ts";
import { commentBody } from "../validation.ts";
import { type Context, created, ok, type Routes } from "./context.ts";
import { listReactions, react } from "./reactions.ts";
import { commentShape } from "./shapes.ts";

/** The paths are shared, but the permission follows what the comment is on. */
const conversations = ({ repo }: Context) => [
  ...repo.pulls.map(({ number }) => ({ number, permission: "pull_requests", comments: repo.commentsOn(number) })),
  ...repo.issues.map(({ number }) => ({ number, permission: "issues", comments: repo.commentsOn(number) })),
];

const findConversation = (context: Context) =>
  found(conversations(context).find(({ number }) => number === Number(context.param("number"))));

function findComment(context: Context) {
  const all = conversations(context).flatMap((place) => place.comments.map((comment) => ({ ...place, comment })));
  return found(all.find(({ comment }) => comment.id === context.id));
}

export const issueCommentRoutes: Routes = {
  "GET /repos/{owner}/{repo}/issues/{number}/comments": (context) => {
    const { number, permission, comments } = findConversation(context);
    const { repo } = context.read(permission);
    const recent = comments.filter((comment) => context.isRecent(comment));
    return context.page(recent, (comment) => commentShape(repo, number, comment));
  },

  "POST /repos/{owner}/{repo}/issues/{number}/comments": (context) => {
    const { number, permission, comments } = findConversation(context);
    const { repo, world, login, body } = context.write(permission, "read");
    if (repo.pulls.find((pull) => pull.number === number)?.locksOut(login))
      throw new Refusal(403, "Unable to create comment because issue is locked.");
    const comment = newComment(world, login, commentBody(body, "IssueComment"));
    comments.push(comment);
    return created(commentShape(repo, number, comment));
  },

  "GET /repos/{owner}/{repo}/issues/comments/{id}": (context) => {
    const { number, permission, comment } = findComment(context);
    return ok(commentShape(context.read(permission).repo, number, comment));
  },

  "PATCH /repos/{owner}/{repo}/issues/comments/{id}": (context) => {
    const { number, permission, comment } = findComment(context);
    const { repo, body } = context.edit(permission, comment.user.login);
    Object.assign(comment, { body: commentBody(body, "IssueComment"), updated_at: timestamp() });
    return ok(commentShape(repo, number, comment));
  },

  "GET /repos/{owner}/{repo}/issues/comments/{id}/reactions": (context) => {
    const { permission, comment } = findComment(context);
    return listReactions(context.read(permission), comment);
  },

  "POST /repos/{owner}/{repo}/issues/comments/{id}/reactions": (context) => {
    const { permission, comment } = findComment(context);
    return react(context.write(permission, "read"), comment);
  },
};
