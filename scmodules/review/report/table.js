// The list of events, refused groups or picks with no event. Only the rows in view are on the page.
const ROW_PX = 26, SPARE_ROWS = 10
const number = (column, decimals) => (row) => fixed(all[column][row], decimals)
const text = (column) => (row) => all[column][row]
// Each has its title, the column by which it sorts, and the text of a cell.
const TIME = ["Time", "ms", text("time")]
const STATIONS = ["Stations", "stations", number("stations", 0)]
const PICKS = ["Picks", "phases", number("phases", 0)]
const PROBABILITY = ["Probability", "probability", number("probability", 2)]
const TABLES = {
  events: [
    TIME,
    ["Magnitude", "magnitude", (row) => isNaN(all.magnitude[row]) ? "none" : sizeText(row).replace(" or more", "+")],
    PROBABILITY,
    ["Type", "kind", text("kind")],
    ["Depth, km", "depth", (row) => fixed(all.depth[row], 1) + (all.is_fixed[row] ? " assumed" : "")],
    STATIONS,
    ["Half-axis, km", "major", number("major", 1)],
    ["Latitude", "latitude", number("latitude", 4)],
    ["Longitude", "longitude", number("longitude", 4)],
    PICKS,
    ["Rms, s", "rms", number("rms", 2)],
    ["Gap, °", "gap", number("gap", 0)],
    ["Method", "method", text("method")],
    ["Region", "region", text("region")],
  ],
  refused: [TIME, PROBABILITY, STATIONS, PICKS, ["Why", "note", text("note")]],
  unlocated: [TIME, ["Sensors", ...STATIONS.slice(1)], PICKS],
}
const box = document.getElementById("list")
let tableRows = []

// What has no value goes last, whichever way it is sorted.
function inOrder(rows) {
  const values = all[state.sort.column], lacks = (row) => values[row] === "" || Number.isNaN(values[row])
  const compare = (a, b) => (values[a] > values[b]) - (values[a] < values[b])
  return [...rows].sort((a, b) => lacks(a) - lacks(b) || state.sort.sign * compare(a, b) || all.ms[b] - all.ms[a])
}

function drawTable(rows, showsChosen) {
  tableRows = inOrder(rows)
  drawRowsInView()
  const place = tableRows.indexOf(state.chosen), top = place * ROW_PX
  if (showsChosen && place >= 0 && (top < box.scrollTop || top + 3 * ROW_PX > box.scrollTop + box.clientHeight)) {
    box.scrollTop = top - box.clientHeight / 2 + ROW_PX
    drawRowsInView()
  }
}

function drawRowsInView() {
  const first = Math.max(Math.min(Math.floor(box.scrollTop / ROW_PX), tableRows.length - 20) - SPARE_ROWS, 0)
  const inView = tableRows.slice(first, first + 20 + 2 * SPARE_ROWS), table = element("table")
  const spacer = (count) => Object.assign(element("tr"), {style: `height: ${count * ROW_PX}px`})
  table.append(headRow(), spacer(first), ...inView.map(tableRow), spacer(tableRows.length - first - inView.length))
  const {scrollTop, scrollLeft} = box
  box.replaceChildren(table)
  box.scrollTo(scrollLeft, scrollTop)
}

function headRow() {
  const line = element("tr")
  for (const [title, column] of TABLES[state.list]) {
    const isSorted = state.sort.column == column
    const cell = line.appendChild(element("th", title + (isSorted ? (state.sort.sign > 0 ? " ▲" : " ▼") : "")))
    cell.onclick = () => change({sort: {column, sign: isSorted ? -state.sort.sign : -1}})
  }
  return line
}

function tableRow(row) {
  const line = element("tr", "", state.list == "events" && !isSure(row) ? "doubtful" : "")
  line.append(...TABLES[state.list].map(([, , textOf]) => element("td", textOf(row))))
  line.setAttribute("aria-selected", row == state.chosen)
  line.onclick = () => change({chosen: row})
  return line
}

function startTable() {
  box.addEventListener("scroll", drawRowsInView)
  box.addEventListener("keydown", (event) => {
    const step = {ArrowDown: 1, ArrowUp: -1}[event.key], next = tableRows[tableRows.indexOf(state.chosen) + step]
    if (!step) return
    event.preventDefault()
    if (next !== undefined) change({chosen: next})
  })
}
