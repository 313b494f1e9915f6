// The chosen entry's records, picks and residuals. Each sensor has a row: its vertical above, a horizontal below.
const TRACE_HEIGHT = 0.27, SILENT_COLOUR = "#d9480f"

// An entry's part of a source that holds those of all, as objects that also have their place there.
function partOf(source, ends, entry) {
  if (entry == null) return []
  const first = ends[entry - 1] ?? 0
  return Array.from({length: ends[entry] - first}, (_, i) => ({...source.get_row(first + i), place: first + i}))
}

function arrivalsOf(entry) {
  return partOf(page.arrivals, page.extents.data.arrivals, entry)
}

function setRange(range, start, end) {
  range.setv({start, end, reset_start: start, reset_end: end})
}

// The nearest first. A row with no `place` has no records, and one with no arrivals is a silent station's.
function sectionRows(entry) {
  const rows = new Map(partOf(page.rows, page.extents.data.rows, entry).map((row) => [row.sensor, {...row, arrivals: []}]))
  for (const arrival of arrivalsOf(entry)) {
    if (!rows.has(arrival.sensor)) rows.set(arrival.sensor, {sensor: arrival.sensor, arrivals: []})
    Object.assign(rows.get(arrival.sensor), {distance_km: arrival.distance_km}).arrivals.push(arrival)
  }
  return [...rows.values()].sort((a, b) => a.distance_km - b.distance_km || 0)
}

function samplesOf(row, component) {
  const {points, missing} = page.limits, first = (2 * row.place + component) * points
  const values = Array.from({length: row.place === undefined ? 0 : points}, (_, i) => page.samples.data.value[first + i])
  return values.some((value) => value != missing) ? Float32Array.from(values, (e) => e == missing ? NaN : e / 127) : null
}

function marksOf(row, level) {
  const onHorizontal = samplesOf(row, 1) != null
  const silent = ["P", "S"].map((wave) => ({wave, time_s: NaN, predicted: row[`${wave.toLowerCase()}_s`], residual_s: NaN}))
  const picked = row.arrivals.map((each) => ({...each, wave: "PS"[each.is_s], predicted: each.time_s - each.residual_s}))
  return (picked.length ? picked : silent).map(({wave, time_s, sigma_s, predicted, residual_s, used}) => {
    const middle = level + (wave == "S" && onHorizontal ? 0.22 : -0.22), colour = page.colours[wave]
    return {
      sensor: page.sensors.data.name[row.sensor], wave, colour, predicted, distance: row.distance_km,
      time: time_s, early: time_s - sigma_s, late: time_s + sigma_s, residual: residual_s,
      top: middle - TRACE_HEIGHT, bottom: middle + TRACE_HEIGHT,
      label: isNaN(residual_s) ? wave : `${residual_s >= 0.005 ? "+" : ""}${fixed(residual_s, 2)}`,
      fill: used ? colour : "white", used: used && !isNaN(residual_s) ? "used" : "not used", why: row[wave] ?? "",
    }
  })
}

function labelOf(row, level, end) {
  const km = row.distance_km, isSilent = !row.arrivals.length
  const text = page.sensors.data.name[row.sensor] + (isNaN(km) ? "" : `  ${fixed(km, km < 10 ? 1 : 0)} km`)
    + (!isSilent ? "" : samplesOf(row, 0) ? "  no pick" : "  no records")
  return {x: end, y: level - 0.5, text, colour: isSilent ? SILENT_COLOUR : page.colours.vertical}
}

function fill(source, objects) {
  source.data = Object.fromEntries(source.columns().map((column) => [column, objects.map((each) => each[column])]))
}

function drawResiduals(marks) {
  const picked = marks.filter((mark) => isFinite(mark.residual)), distances = picked.map((mark) => mark.distance)
  const largest = 1.15 * Math.max(0.25, ...picked.map((mark) => Math.abs(mark.residual)))
  const far = Math.max(1, ...distances), near = Math.min(far, ...distances), margin = 0.08 * (far - near) + 1
  setRange(page.residuals.x_range, near - margin, far + margin)
  setRange(page.residuals.y_range, -largest, largest)
}

function drawSection() {
  const entry = state.chosen, rows = sectionRows(entry), {points} = page.limits
  const start = page.extents.data.start[entry] ?? 0, end = page.extents.data.end[entry] ?? 1
  const xs = Float32Array.from({length: points}, (_, i) => start + (end - start) * i / (points - 1))
  fill(page.traces, rows.flatMap((row, level) => ["vertical", "horizontal"].flatMap((name, component) => {
    const ys = samplesOf(row, component)?.map((value) => level + 0.44 * component - 0.22 - TRACE_HEIGHT * value)
    return ys ? [{xs, ys, colour: page.colours[name]}] : []
  })))
  const marks = rows.flatMap(marksOf), recorded = rows.filter((row) => row.place !== undefined).length
  fill(page.picks, marks)
  fill(page.labels, rows.map((row, level) => labelOf(row, level, end)))
  drawResiduals(marks)
  setRange(page.records.x_range, start, end)
  setRange(page.records.y_range, Math.max(Math.min(rows.length, page.limits.rows), 4) - 0.4, -0.6)
  page.time_axis.axis_label = all.list[entry] == "events" ? "Seconds after the origin" : "Seconds after the first pick"
  document.getElementById("lacks").textContent = entry == null ? "Nothing is chosen."
    : rows.length == 0 ? "The report has no room for its picks and records."
    : recorded == 0 ? "The report has no room for its records."
    : recorded < rows.length ? `Records are shown for the nearest ${recorded} of ${rows.length} sensors; drag up for the rest.`
    : ""
}
