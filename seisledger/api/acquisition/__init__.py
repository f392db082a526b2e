"""Acquisition in GraphQL."""

from seisledger.api.acquisition.links import LinkQuery
from seisledger.api.acquisition.signatures import SignatureMutation, SignatureQuery
from seisledger.api.acquisition.switches import SwitchMutation, SwitchQuery

QUERIES = (LinkQuery, SignatureQuery, SwitchQuery)
MUTATIONS = (SignatureMutation, SwitchMutation)
