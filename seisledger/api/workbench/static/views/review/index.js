// Event review. Without an event, it lists those that wait for one.

import { mountEvent } from "./event.js";
import { mountQueue } from "./queue.js";

export function mount(root, context) {
  return context.id ? mountEvent(root, context) : mountQueue(root, context);
}
