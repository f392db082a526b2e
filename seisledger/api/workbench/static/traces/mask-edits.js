// Drawing, changing and rejecting masks. They are no part of a draft: each takes effect at once.

import { ApiError } from "../core/api.js";
import { dateTime, duration, iso, parseTime, timeOfDay } from "../core/format.js";
import { ask } from "../ui/dialog.js";
import { toast } from "../ui/toast.js";

const CREATE = `mutation($channel: String!, $start: Time!, $end: Time!, $rationale: String!) {
  createMask(channel: $channel, start: $start, end: $end, rationale: $rationale) { id }
}`;
const MODIFY = `mutation($id: ID!, $version: Int, $start: Time, $end: Time, $rationale: String!) {
  modifyMask(id: $id, version: $version, start: $start, end: $end, rationale: $rationale) { id }
}`;
const REJECT = `mutation($id: ID!, $version: Int, $rationale: String!) {
  rejectMask(id: $id, version: $version, rationale: $rationale) { id }
}`;
const REASON = { name: "rationale", label: "Reason", required: true };
const AT_ONCE = "This is saved at once, and the data are processed again.";

export function maskEdits(context, changed) {
  const asking = async (form) => (await ask(form)) && changed();

  function draw(row, startS, endS) {
    const left = [...row.maskChannels];
    if (!left.length) return toast("A mask lies on a recorded channel. Show All components to see an array's elements.", "warn");
    async function action({ rationale }) {
      for (; left.length; left.shift()) await context.mutate(CREATE, { channel: left[0], start: iso(startS), end: iso(endS), rationale });
      return true;
    }
    const text = `${duration(endS - startS)} from ${timeOfDay(startS, 2)} UTC. ${AT_ONCE}`;
    return asking({ title: `Mask ${left.join(" and ")}`, text, fields: [REASON], submit: "Mask", action });
  }

  function modify({ id, version, channel, startS, endS }) {
    const time = (name, label, timeS) => ({ name, label, value: dateTime(timeS, 3), required: true });
    function action({ rationale, ...typed }) {
      const [start, end] = [typed.start, typed.end].map(parseTime);
      if (!start || !end) throw new ApiError("REFUSED", "write times such as 2026-01-31 12:00:00.5");
      return context.mutate(MODIFY, { id, version, start, end, rationale });
    }
    const fields = [time("start", "Start, UTC", startS), time("end", "End, UTC", endS), REASON];
    return asking({ title: `Change the mask on ${channel}`, text: AT_ONCE, fields, submit: "Change", action });
  }

  function reject({ id, version, channel }) {
    const action = ({ rationale }) => context.mutate(REJECT, { id, version, rationale });
    return asking({ title: `Reject the mask on ${channel}`, text: AT_ONCE, fields: [REASON], submit: "Reject", danger: true, action });
  }

  return { draw, modify, reject };
}
