import { svg } from "./dom.js";

const ring = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const BOLT = "M13.5 3 6 13.5h5.2L10.5 21 18 10.5h-5.2z";
const PATHS = {
  grid: "M7.5 21 12 3l4.5 18M6 8h12M4.5 12.5h15M9.6 12.5l6.2 5.7M14.4 12.5l-6.2 5.7",
  pv: `${ring(12, 12, 4)}M12 2.5v2M12 19.5v2M2.5 12h2M19.5 12h2M5.3 5.3l1.4 1.4M17.3 17.3l1.4 1.4M5.3 18.7l1.4-1.4M17.3 6.7l1.4-1.4`,
  battery: "M4.5 7.5h12.5a1.5 1.5 0 0 1 1.5 1.5v6a1.5 1.5 0 0 1-1.5 1.5H4.5A1.5 1.5 0 0 1 3 15V9a1.5 1.5 0 0 1 1.5-1.5zM21.3 10.5v3M6.7 10.5v3M10.2 10.5v3",
  household: "M9.5 17.5h5M10.5 20.8h3M9.5 17.5c0-3-3.3-4-3.3-8.3a5.8 5.8 0 0 1 11.6 0c0 4.3-3.3 5.3-3.3 8.3",
  charger: "M3.5 17v-4.5l2.3-6h12.4l2.3 6V17zM3.5 12h17M6 17v2M18 17v2M7 14.5h.8M16.2 14.5h.8",
  tank: "M12 3c3.5 4.2 6 7.5 6 11.5a6 6 0 0 1-12 0C6 10.5 8.5 7.2 12 3zM9.2 15a2.9 2.9 0 0 0 2.3 2.5",
  building: "M10 13.8V5a2 2 0 0 1 4 0v8.8a4 4 0 1 1-4 0zM12 10v7",
  appliance: `M5.5 3.5h13v17h-13zM8.5 6.5h.5${ring(12, 13.5, 3.6)}`,
  home: "M4 11l8-7.5 8 7.5v9.5H4zM10 20.5v-6h4v6",
  now: BOLT,
  plan: "M4 6h16v14.5H4zM4 10.5h16M8.5 3.5v4M15.5 3.5v4",
  history: "M5 20v-8M12 20V4.5M19 20V9",
  system: "M3 12h4l2.8-7 4.4 14 2.8-7h4",
  later: `${ring(12, 12, 8.5)}M12 7.5V12l3 2`,
  theme: "M20 14.5A8.5 8.5 0 0 1 9.5 4 8.5 8.5 0 1 0 20 14.5z",
  left: "M14.5 6l-6 6 6 6",
  right: "M9.5 6l6 6-6 6",
  download: "M12 4v11M7.5 11l4.5 4.5 4.5-4.5M5 20h14",
};

export const icon = (name, place = {}) =>
  svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true", ...place }, svg("path", { d: PATHS[name] }));
