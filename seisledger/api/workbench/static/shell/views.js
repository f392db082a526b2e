// The views, in the order of their tabs. Each is views/NAME/index.js, which exports `mount(root, context)`,
// with views/NAME/style.css. See context.js for what a view is given.

export const VIEWS = [
  { name: "bulletin", title: "Bulletin", permission: "read-released" },
  { name: "review", title: "Event review", permission: "read" },
  { name: "scan", title: "Scan", permission: "read" },
  { name: "workflow", title: "Workflow", permission: "read" },
  { name: "health", title: "Station health", permission: "read" },
  { name: "system", title: "System", permission: "read" },
  { name: "audit", title: "Audit", permission: "read" },
];
