"""Analysts who work through GraphQL, in this process."""

import asyncio
import json

from seisledger.api.context import Session
from seisledger.api.schema import schema

HYPOTHESIS = """{
  number parent analyst stage parameters quality unlocatedReason
  location { time latitude longitude depthKm restraints earthModel rmsS }
  magnitudes { type value stations { station defining } }
  associations {
    detectionId station phase timeResidualS timeDefining held detection { time timeSigmaS phaseHint }
  }
}"""
EVENT = f"""{{
  id version status flag rejection mergedInto activeAnalysts
  stages {{ stage status preferred completedBy }} preferred {HYPOTHESIS}
}}"""
DRAFT = f"""{{
  id version done undone outcome colleagues
  events {{ id changed needsLocation needsMagnitudes rejection hypothesis {HYPOTHESIS} }}
  detections {{ id time phaseHint rejection amplitudeNm timeSigmaS }}
}}"""
_SELECTED = dict.fromkeys(("saveDraft", "completeEvent", "reopenEvent", "preferHypothesis"), EVENT)
_SELECTED["comment"] = "{ id hypothesis author recipient text }"


class Refused(Exception):
    def __init__(self, error):
        super().__init__(error["message"])
        self.code, self.details = error["extensions"]["code"], error["extensions"].get("details")


def literal(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {literal(each)}" for key, each in value.items()) + "}"
    return f"[{', '.join(map(literal, value))}]" if isinstance(value, list) else json.dumps(value)


def mutation(name, **arguments):
    listed = f"({literal(arguments)[1:-1]})" if arguments else ""
    return f"mutation {{ {name}{listed} {_SELECTED.get(name, DRAFT)} }}"


class Analyst:
    def __init__(self, store, name):
        self._store, self._name, self.draft = store, f"user:{name}", None

    def ask(self, document):
        context = {"session": Session(self._store, self._name)}
        result = asyncio.run(schema().execute(document, context_value=context))
        if result.errors:
            raise Refused(result.errors[0].formatted)
        (answer,) = result.data.values()
        return answer

    def do(self, name, **arguments):
        return self.ask(mutation(name, **arguments))

    def open(self, event_id=None, **arguments):
        self.draft = self.do("openDraft", eventId=event_id, **arguments)
        return self.draft

    def edit(self, name, **arguments):
        self.draft = self.do(name, draftId=self.draft["id"], **arguments)
        return self.draft

    def save(self, **arguments):
        return self.do("saveDraft", draftId=self.draft["id"], **arguments)

    def event(self, event_id):
        return self.ask(f'{{ event(id: "{event_id}") {EVENT} }}')

    def events(self):
        return self.ask(f"{{ events {{ nodes {EVENT} }} }}")["nodes"]


def arrival(hypothesis, station, wave):
    (found,) = [
        each
        for each in hypothesis["associations"]
        if each["station"].endswith(station) and (each["phase"] or "?")[0] == wave
    ]
    return found


def ids_of(hypothesis):
    return [association["detectionId"] for association in hypothesis["associations"]]
