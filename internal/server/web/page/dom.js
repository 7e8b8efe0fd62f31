// Everything is written as text and never as markup, since ids and symbols come from users.

export const byId = id => document.getElementById(id);

/** Sets an element's text and, if given, its class. It leaves alone what is the same, so that a selection survives. */
export function show(element, text, className = element.className) {
  if (element.textContent !== text) element.textContent = text;
  if (element.className !== className) element.className = className;
}

/**
 * Makes a table's body hold the given rows. A row is {key, cells, className, share}, and a cell is [text, class].
 * A cell of class "action" is a button. A row keeps its element for as long as its key stays, so a click that spans
 * an update still lands on the order that it began on.
 */
export function showRows(body, rows) {
  const wanted = new Set(rows.map(row => row.key));
  const kept = new Map();
  for (const element of [...body.rows]) {
    if (wanted.has(element.dataset.key)) kept.set(element.dataset.key, element);
    else element.remove();
  }
  let next = body.firstElementChild;
  for (const row of rows) {
    const element = kept.get(row.key) ?? document.createElement('tr');
    if (element === next) next = next.nextElementSibling;
    else body.insertBefore(element, next);
    element.dataset.key = row.key;
    element.className = row.className ?? '';
    if (row.share !== undefined) element.style.setProperty('--share', `${100 * row.share}%`);
    row.cells.forEach((cell, i) => showCell(element.cells[i] ?? element.insertCell(), ...cell));
  }
}

function showCell(cell, text, className = '') {
  if (!className.includes('action')) {
    show(cell, text, className);
    return;
  }
  cell.className = className;
  show(cell.firstChild ?? cell.appendChild(document.createElement('button')), text);
}

/** Calls back with the key of a row when a part of it that matches the selector is clicked. */
export function onRowClick(body, selector, callback) {
  body.addEventListener('click', event => {
    if (event.target.closest(selector)) callback(event.target.closest('tr').dataset.key);
  });
}
