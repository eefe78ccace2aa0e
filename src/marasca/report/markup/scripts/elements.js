/** @file Making and finding the page's elements. Labels reach the page only as text nodes, never as markup. */

// The browser reads a download at some time after the click, so its address must outlive that.
const DOWNLOAD_LIFETIME_MS = 60_000;

/** Find the element with this `id`, or give null if the page has none. */
export function byId(id) {
  return document.getElementById(id);
}

/**
 * Make an element.
 *
 * @param {string} tag
 * @param {object} properties Those of the DOM, such as `className`.
 * @param {...(Node|string)} children A string becomes text.
 */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Make a bar that stands for `size` genes, and shows the certified share of them in front of the estimated share. */
export function shareBar(discoveries, estimate, size) {
  function part(className, count) {
    const bar = element("span", { className });
    const percent = size ? (100 * count) / size : 0;
    bar.style.width = `${percent}%`;
    return bar;
  }
  return element("span", { className: "bar" }, part("estimated", estimate), part("certified", discoveries));
}

/** Call `handle` with the event when a field of the form changes, and with nothing when the form is submitted. */
export function onEdit(form, handle) {
  form.oninput = handle;
  form.onsubmit = (event) => {
    event.preventDefault();
    handle();
  };
}

/** Have the browser save a text as a file of this media type. */
export function saveFile(fileName, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_LIFETIME_MS);
}

/** Copy the methods paragraph with its references. Where the browser forbids that, leave it selected. */
export async function copyMethods() {
  getSelection().selectAllChildren(byId("methods"));
  try {
    await navigator.clipboard.writeText(byId("methods").innerText);
    byId("copied").textContent = "Copied.";
  } catch {
    byId("copied").textContent = "The text is selected. Copy it with your keyboard.";
  }
}
