// Comments on the event. What is being typed stays until it has been accepted.

import { fill, h } from "../../core/dom.js";
import { dateTime, person } from "../../core/format.js";
import { explain } from "../../ui/states.js";

const COMMENT = "mutation($id: ID!, $text: String!, $feedback: Boolean!) { comment(eventId: $id, text: $text, feedback: $feedback) { id } }";

export function commentsTab(context, review) {
  const text = h("textarea", { rows: 3, required: true, maxlength: 2000, "aria-label": "Comment", placeholder: "A comment stays in the event's history" });
  const [feedback, recipient, problem] = [h("input", { type: "checkbox" }), h("span"), h("p.problem", { role: "alert" })];
  const [telling, submit, list] = [h("label.check", feedback, recipient), h("button", "Add comment"), h("div.stack")];
  const form = h("form.stack", { onsubmit }, text, problem, h("div.row", telling, h("span.spacer"), submit));
  const element = h("div.stack.padded", list, form);

  async function onsubmit(event) {
    event.preventDefault();
    submit.disabled = true;
    try {
      await context.mutate(COMMENT, { id: review.id, text: text.value, feedback: feedback.checked && !telling.hidden });
      form.reset();
      fill(problem);
      await review.reload();
    } catch (error) {
      fill(problem, explain(error));
    }
    submit.disabled = false;
  }

  function entry({ author, time, text: said, hypothesis, recipient: to }) {
    const about = ` ${dateTime(time)}, on hypothesis ${hypothesis}${to ? `, for ${person(to)}` : ""}`;
    return h("article.comment", h("strong", person(author)), h("span.muted", about), h("p", said));
  }

  function render() {
    const { comments, stored } = review;
    fill(list, comments.length ? comments.map(entry) : h("p.muted", stored ? "Nobody has commented." : "A new event takes comments once it is saved."));
    form.hidden = !stored || !context.may("review");
    telling.hidden = !stored?.preferred.analyst;
    fill(recipient, `Tell ${person(stored?.preferred.analyst)}`);
    return element;
  }

  return { title: "Comments", render, tally: () => review.comments.length };
}
