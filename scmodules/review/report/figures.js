// The dots of the maps and charts, and the ring, ellipse and rays of the chosen event.
const KM_PER_DEG = 111.195, TAP_REACH_PX = 5
const MARKERS = {"explosion": "square", "landslide": "inverted_triangle", "atmospheric event": "diamond"}

function colourOf(row) {
  const {palette, low, high} = page.bars[state.colour].color_mapper
  const place = Math.floor((all[state.colour][row] - low) / (high - low) * palette.length)
  return palette[Math.max(Math.min(place, palette.length - 1), 0)]
}

function dotsOf(rows, extraPx = 0) {
  const dots = {
    entry: rows,
    along: rows.map((row) => all[state.along][row]),
    size: rows.map((row) => all.size[row] + extraPx),
    colour: rows.map(colourOf),
    alpha: rows.map((row) => isSure(row) ? 0.85 : 0.12),
    edge: rows.map((row) => isSure(row) ? 0.4 : 1),
    marker: rows.map((row) => MARKERS[all.kind[row]] ?? "circle"),
    tip: rows.map((row) => `${all.time[row]}, ${sizeText(row)}`),
  }
  for (const column of page.shown.columns()) dots[column] ??= rows.map((row) => all[column][row])
  return dots
}

// The small ones lie on top, so that each can be reached.
function drawEvents() {
  page.shown.data = dotsOf([...passing].sort((a, b) => all.size[b] - all.size[a]))
  for (const [column, bar] of Object.entries(page.bars)) bar.visible = column == state.colour
  const places = [...all[state.along]].filter(isFinite).sort((a, b) => a - b)
  page.section_frame.data = {x: [(places[0] ?? 0) - 1, (places.at(-1) ?? 0) + 1], y: [0, 0]}
  page.section_axis.axis_label = `km ${state.along} of the network's middle`
  const times = passing.map((row) => all.ms[row]).sort((a, b) => a - b), steps = [...times.slice(0, 1), ...times]
  page.cumulative.data = {ms: steps, count: [...steps.keys()]}
  const unsized = passing.filter((row) => isNaN(all.magnitude[row])).length
  const isCut = state.ranges.magnitude?.some(isFinite)
  document.getElementById("count").textContent = `${passing.length} of ${plural(rowsOf("events").length, "event")} pass.`
    + (isCut && unsized ? ` They include ${unsized} with no magnitude, which may be large.` : "")
  drawFrequencies()
}

// Of the dots under a place, or nearly, the one whose centre is nearest.
function eventAt(figure, x, y) {
  const [plot, xColumn, yColumn] = page.figures[figure], dots = page.shown.data
  const xScale = plot.inner_width / (plot.x_range.end - plot.x_range.start)
  const yScale = plot.inner_height / (plot.y_range.end - plot.y_range.start)
  let best = null, least = Infinity
  dots.entry.forEach((row, i) => {
    const apart = Math.hypot((dots[xColumn][i] - x) * xScale, (dots[yColumn][i] - y) * yScale)
    const rank = apart <= dots.size[i] / 2 ? apart : apart + 1000
    if (apart <= dots.size[i] / 2 + TAP_REACH_PX && rank <= least) [best, least] = [row, rank]
  })
  return best
}

function outlineOf(row) {
  const outline = {x: [], y: []}, strike = all.strike[row] * Math.PI / 180
  for (let step = 0; step < 72; step++) {
    const along = all.major[row] * Math.cos(step * Math.PI / 36), across = all.minor[row] * Math.sin(step * Math.PI / 36)
    const east = along * Math.sin(strike) + across * Math.cos(strike)
    const north = along * Math.cos(strike) - across * Math.sin(strike)
    outline.x.push(all.x[row] + east / (KM_PER_DEG * Math.cos(all.y[row] * Math.PI / 180)))
    outline.y.push(all.y[row] + north / KM_PER_DEG)
  }
  return outline
}

function drawChosen() {
  const row = state.chosen, isEvent = row != null && all.list[row] == "events", isNear = isEvent && !isNaN(all.x[row])
  page.chosen.data = dotsOf(isEvent ? [row] : [], 9)
  page.ellipse.data = isNear ? outlineOf(row) : {x: [], y: []}
  const used = isNear ? [...new Set(arrivalsOf(row).filter((each) => each.used).map((each) => each.sensor))] : []
  page.rays.data = {
    xs: used.map((sensor) => [all.x[row], page.sensors.data.x[sensor]]),
    ys: used.map((sensor) => [all.y[row], page.sensors.data.y[sensor]]),
  }
  const far = page.world_ellipses.data, place = far.entry.indexOf(row)
  if (page.world_ellipse) page.world_ellipse.data = {x: far.x[place] ?? [], y: far.y[place] ?? []}
}
