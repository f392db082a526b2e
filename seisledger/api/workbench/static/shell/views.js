// The views, in the order of their tabs. Each is views/NAME/index.js, which exports `mount(root, context)`,
// with views/NAME/style.css. See context.js for what a view is given.
// `ofEvent`: it takes an event's id, and other views link to it. `tab: false` keeps it out of the header.

export const VIEWS = [
  { name: "bulletin", title: "Bulletin", permission: "read-released" },
  { name: "review", title: "Event review", permission: "read", ofEvent: true },
  { name: "scan", title: "Scan", permission: "read" },
  { name: "workflow", title: "Workflow", permission: "read" },
  { name: "studies", title: "Studies", permission: "read" },
  { name: "health", title: "Station health", permission: "read" },
  { name: "system", title: "System", permission: "read" },
  { name: "audit", title: "Audit", permission: "read", ofEvent: true },
];
