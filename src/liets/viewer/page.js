// The script of the 3D view's page: it loads K3D and the scene that the page embeds, and connects the controls.
const scene = document.getElementById("scene");
const status = document.getElementById("status");
const form = document.querySelector("form");
const shape = JSON.parse(scene.dataset.shape);

// Decode the base64 text of the element with this id.
function bytesOf(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

// K3D comes as an AMD module without dependencies, so one `define` function can stand in for a module loader.
async function loadK3D() {
  const packed = new Blob([bytesOf("viewer")]).stream();
  const script = document.createElement("script");
  script.textContent = await new Response(packed.pipeThrough(new DecompressionStream("gzip"))).text();
  let library;
  window.define = (name, needs, make) => (library = make());
  document.head.append(script);
  return library;
}

// Apply the form's cutting plane and checkboxes to the scene, and redraw it.
async function update(viewer) {
  const axis = form.across.selectedIndex;
  const share = Number(form.cut.value);
  const slice = viewer.getWorld().ObjectsListJson[JSON.parse(form.slice.dataset.objects)[0]];
  const layers = slice.volume.shape[2 - axis];
  const layer = Math.min(Math.floor(share * layers), layers - 1);
  const isCut = share < 1;

  // The slice lies in the middle of its layer of voxels, with the clipping plane just beyond, so the slice shows.
  const at = isCut ? ((layer + 0.5) / layers) * shape[axis] : shape[axis];
  const normal = [0, 1, 2].map((each) => (each === axis ? -1 : 0));
  form.where.value = `${Number((at * scene.dataset.voxelSizeUm).toPrecision(4))} µm`;
  form.slice.disabled = !isCut;
  viewer.setClippingPlanes(isCut ? [[...normal, at + 0.02]] : []);

  const slices = {};
  ["slice_x", "slice_y", "slice_z"].forEach((key, each) => {
    slices[key] = each === axis && isCut ? layer : -1;
  });
  await viewer.reload(Object.assign(slice, slices), slices);

  for (const box of form.querySelectorAll("[data-objects]")) {
    for (const id of JSON.parse(box.dataset.objects)) viewer.getObjectById(id).visible = box.checked;
  }
  viewer.render();
}

try {
  if (!document.createElement("canvas").getContext("webgl2")) throw new Error("it does not support WebGL 2");
  const viewer = await (await loadK3D()).CreateK3DAndLoadBinarySnapshot(bytesOf("snapshot").buffer, scene);
  form.addEventListener("input", () => update(viewer));
  await update(viewer);
  status.textContent = "Drag to turn, scroll to zoom.";
} catch (error) {
  status.textContent = `This browser cannot draw the rock: ${error.message}.`;
}
