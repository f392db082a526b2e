// Shows the view that the address names.

import { ApiError } from "../core/api.js";
import { fill, h, loadStyles } from "../core/dom.js";
import { href, route } from "../core/router.js";
import { may } from "../core/session.js";
import { attempt, empty, failure, loading } from "../ui/states.js";
import { viewContext } from "./context.js";
import { VIEWS } from "./views.js";

export const stage = h("main");
let current = null;

/** A view whose `mount` gave { refresh } stays in place when only the moment changes; any other is built anew. */
export function showRoute() {
  const { asOf } = route();
  const place = () => JSON.stringify({ ...route(), asOf: null });
  if (current?.refresh && current.asOf !== asOf && current.place === place()) {
    current.asOf = asOf;
    return attempt(current.refresh);
  }
  leaveView();
  const own = (current = { asOf, place: place(), leaving: new AbortController() });
  const context = viewContext(own.leaving.signal);
  const setParams = (changes) => {
    context.setParams(changes);
    own.place = place();
  };
  return mount(own, Object.create(context, { setParams: { value: setParams } }));
}

export function leaveView() {
  current?.leaving.abort();
  current = null;
}

async function mount(own, context) {
  const view = VIEWS.find(({ name }) => name === route().view);
  const home = h("a", { href: href("bulletin") }, "Go to the bulletin");
  document.title = `${view?.title ?? "Not found"} · Seisledger`;
  if (!view) return fill(stage, empty("There is no such page", home));
  if (!may(view.permission)) return fill(stage, empty(`${view.title} is not open to you`, "It needs a staff account. ", home));
  fill(stage, loading());
  const folder = `/static/views/${view.name}`;
  const code = import(`${folder}/index.js`).catch((error) => {
    throw error instanceof TypeError ? new ApiError("OFFLINE", "This view could not be fetched from the server.") : error;
  });
  try {
    const [module] = await Promise.all([code, loadStyles(`${folder}/style.css`)]);
    if (own !== current) return;
    const root = h(`div.view.${view.name}`);
    fill(stage, root);
    own.refresh = (await module.mount(root, context))?.refresh;
  } catch (error) {
    // A browser remembers a module that failed to load, until the page is loaded again.
    if (own === current) fill(stage, failure(error, () => location.reload()));
  }
}
