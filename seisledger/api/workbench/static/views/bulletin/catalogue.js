// The events that a search finds: loaded page by page, newest first, then kept up to date.

import { batched } from "../../core/dom.js";
import { ELLIPSES } from "../../ui/events.js";
import { DECLARED, PASSED } from "./filters.js";

const MOST_EVENTS = 20_000;
// A short first page shows something at once, and can afford ellipses.
const FIRST_PAGE = 200;
const ROW = "id time latitude longitude depthKm magnitude magnitudeType region status rejection mode";
const LOCATION = `preferred { location { latitude longitude ${ELLIPSES} } }`;
const EVENTS = `query(${DECLARED}, $first: Int!, $after: String, $asOf: AsOf, $isFirst: Boolean!) {
  events(${PASSED}, order: NEWEST, first: $first, after: $after, asOf: $asOf) {
    position
    totalCount @include(if: $isFirst)
    pageInfo { hasNextPage endCursor }
    nodes { ${ROW} ... @include(if: $isFirst) { ${LOCATION} } }
  }
}`;
const CHANGES = `subscription($after: LogPosition, $criteria: EventCriteria) {
  bulletinChanged(after: $after, criteria: $criteria) { position kind event { ${ROW} ${LOCATION} } }
}`;

/** `show` gets { events, total, isLoading, isFew, changed } after each page, and after each run of changes. */
export function catalogue(context, show) {
  let search = new AbortController();

  return async function load(criteria) {
    search.abort();
    const { signal } = (search = new AbortController());
    const events = new Map();
    let [page, beyond, changed] = [null, 0, new Set()];
    function tell(isLoading = false) {
      if (signal.aborted || context.signal.aborted) return;
      const total = events.size + beyond;
      show({ events: [...events.values()], total, isLoading, isFew: total <= FIRST_PAGE, changed });
      changed = new Set();
    }

    do {
      const first = page ? Math.min(1000, MOST_EVENTS - events.size) : FIRST_PAGE;
      const paging = { isFirst: !page, first, after: page?.pageInfo.endCursor };
      page = await context.query(EVENTS, { ...criteria, ...paging }).then(
        (data) => data.events,
        (error) => signal.aborted || Promise.reject(error),
      );
      if (signal.aborted) return;
      for (const event of page.nodes) events.set(event.id, event);
      beyond = (page.totalCount ?? beyond) - page.nodes.length;
      tell(page.pageInfo.hasNextPage && events.size < MOST_EVENTS);
    } while (page.pageInfo.hasNextPage && events.size < MOST_EVENTS);

    if (context.asOf) return;
    const { categories, ...followed } = criteria;
    // A subscription cannot screen, so such a search is made again.
    const settle = categories ? batched(() => signal.aborted || load(criteria), 3000) : batched(tell, 300);
    function apply({ kind, event }) {
      if (kind === "WITHDRAWN") events.delete(event.id);
      else events.set(event.id, event);
      changed.add(event.id);
      settle();
    }
    context.subscribe(CHANGES, { after: page.position, criteria: followed }, apply, signal);
  };
}
