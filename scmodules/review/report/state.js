// The one place that knows what the reader has chosen and filtered. Every view is drawn from it, and none keeps any.
const all = page.entries.data
const state = {
  chosen: page.first, // a row of `all`, or null
  list: all.list[page.first],
  ranges: {}, // by column: the least and the most that pass
  belief: "",
  kind: "",
  words: "",
  sort: {column: "ms", sign: -1},
  colour: "depth",
  along: "east",
}
const FILTERS = ["ranges", "belief", "kind", "words"]
let passing = [] // the events that pass the filters

function isSure(row) {
  return !(all.probability[row] < page.sure)
}

// An event that lacks a value is not cut by it.
function passes(row) {
  const inRange = ([column, [low, high]]) => !(all[column][row] < low || all[column][row] > high)
  const text = `${all.time[row]} ${all.region[row]} ${all.method[row]}`.toLowerCase()
  return Object.entries(state.ranges).every(inRange)
    && ["", isSure(row) ? "sure" : "doubtful"].includes(state.belief)
    && ["", all.kind[row] || "none"].includes(state.kind)
    && text.includes(state.words.trim().toLowerCase())
}

function rowsOf(list) {
  return [...all.list.keys()].filter((row) => all.list[row] == list)
}

function change(fields) {
  Object.assign(state, fields)
  const has = (names) => names.some((name) => name in fields)
  if (has(FILTERS)) passing = rowsOf("events").filter(passes)
  const listed = state.list == "events" ? passing : rowsOf(state.list)
  const isLost = state.chosen != null && !listed.includes(state.chosen)
  if (isLost) state.chosen = null
  if (page.figures.map && has([...FILTERS, "colour", "along"])) drawEvents()
  if (has(["chosen"]) || isLost) {
    drawCaption()
    drawSection()
  }
  if (page.figures.map) drawChosen()
  drawTable(listed, has(["chosen", "sort"]))
  for (const button of document.querySelectorAll(".switch button")) {
    button.setAttribute("aria-pressed", state[button.name] == button.value)
  }
}

window.report = {
  page,
  tap(figure, x, y) {
    change({chosen: eventAt(figure, x, y), list: "events"})
  },
  // A handle at its end cuts nothing, so the last step of the half-axes stands for all that are longer.
  slide(column, {value: [low, high], start, end}) {
    change({ranges: {...state.ranges, [column]: [low > start ? low : -Infinity, high < end ? high : Infinity]}})
  },
}
for (const input of document.querySelectorAll("#filters select, #filters input")) {
  input.addEventListener("input", () => change({[input.name]: input.value}))
}
for (const button of document.querySelectorAll(".switch button")) {
  button.addEventListener("click", () => change({[button.name]: button.value}))
}
// A mouse drags a figure. A finger must scroll the page, so there panning waits to be chosen in the toolbar.
if (!matchMedia("(any-pointer: coarse), (max-width: 700px)").matches) {
  const tools = Bokeh.documents[0].roots().flatMap((root) => root.toolbar?.tools ?? [])
  for (const tool of tools) if (tool.type == "PanTool") tool.active = true
}
startTable()
change(state)
