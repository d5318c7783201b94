// Shows a picture on a canvas, which the pointer, two fingers or the keys zoom and move.

const [MOST_ZOOM, ZOOM_STEP, KEY_PIXELS] = [64, 1.25, 48];
const ARROWS: Record<string, [number, number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

export interface Scene {
  /** In the file's pixels. */
  width: number;
  height: number;
  picture: ImageBitmap;
  /** How many of those one of the picture's spans. */
  scale: number;
  overlay: ImageBitmap | null;
  /** FITS has its first row at the bottom. */
  isUpsideDown: boolean;
}

export class Stage {
  scene: Scene | undefined;
  private zoom = 1;
  /** The place in the picture that is in the middle of the canvas. */
  private centre = { x: 0, y: 0 };
  private isFitted = true;
  private readonly pointers = new Map<number, { x: number; y: number }>();

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly onZoom: (zoom: number) => void,
    private readonly onPoint: (column: number, row: number) => void,
  ) {
    new ResizeObserver(() => this.draw()).observe(canvas);
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoomBy(2 ** (-event.deltaY / 400), event.offsetX, event.offsetY);
    };
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, { x: event.offsetX, y: event.offsetY });
      this.point(event.offsetX, event.offsetY);
    };
    canvas.onpointermove = (event) => this.drag(event);
    canvas.onpointerup = canvas.onpointercancel = (event) => this.pointers.delete(event.pointerId);
    canvas.onkeydown = (event) => this.press(event);
    canvas.onfocus = canvas.onblur = () => this.draw();
  }

  fit(): void {
    this.isFitted = true;
    this.draw();
  }

  zoomBy(factor: number, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2): void {
    const before = this.placeAt(x, y);
    this.zoom = Math.min(
      Math.max(this.zoom * factor, Math.min(this.fittingZoom() / 2, 1)),
      MOST_ZOOM,
    );
    const after = this.placeAt(x, y);
    this.moveBy(before.x - after.x, before.y - after.y);
  }

  draw(): void {
    const { canvas, scene } = this;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    const context = canvas.getContext("2d");
    if (!scene || !context) return;
    if (this.isFitted) {
      this.zoom = this.fittingZoom();
      this.centre = { x: scene.width / 2, y: scene.height / 2 };
    }
    const zoom = this.zoom * devicePixelRatio;
    context.save();
    context.translate(
      canvas.width / 2 - this.centre.x * zoom,
      canvas.height / 2 - this.centre.y * zoom,
    );
    context.scale(zoom, zoom);
    context.imageSmoothingEnabled = zoom < 3;
    context.imageSmoothingQuality = "high";
    compose(context, scene);
    context.restore();
    if (canvas.matches(":focus-visible")) {
      context.strokeStyle = "#56b4e9"; // the place whose value the keys read
      context.lineWidth = 2 * devicePixelRatio;
      context.arc(canvas.width / 2, canvas.height / 2, 7 * devicePixelRatio, 0, 2 * Math.PI);
      context.stroke();
    }
    this.onZoom(this.zoom);
  }

  private fittingZoom(): number {
    const { width = 1, height = 1 } = this.scene ?? {};
    return Math.min(
      0.96 * Math.min(this.canvas.clientWidth / width, this.canvas.clientHeight / height),
      MOST_ZOOM,
    );
  }

  private placeAt(x: number, y: number) {
    return {
      x: this.centre.x + (x - this.canvas.clientWidth / 2) / this.zoom,
      y: this.centre.y + (y - this.canvas.clientHeight / 2) / this.zoom,
    };
  }

  private moveBy(across: number, down: number): void {
    const { width = 1, height = 1 } = this.scene ?? {};
    this.centre.x = Math.min(Math.max(this.centre.x + across, 0), width - 1e-3);
    this.centre.y = Math.min(Math.max(this.centre.y + down, 0), height - 1e-3);
    this.isFitted = false;
    this.draw();
  }

  private point(x: number, y: number): void {
    const place = this.placeAt(x, y);
    const row = Math.floor(place.y);
    this.onPoint(Math.floor(place.x), this.scene?.isUpsideDown ? this.scene.height - 1 - row : row);
  }

  private drag({ pointerId, offsetX: x, offsetY: y }: PointerEvent): void {
    const last = this.pointers.get(pointerId);
    if (!last) {
      this.point(x, y);
      return;
    }
    this.pointers.set(pointerId, { x, y });
    const other = [...this.pointers].find(([id]) => id !== pointerId)?.[1];
    if (!other) {
      this.moveBy((last.x - x) / this.zoom, (last.y - y) / this.zoom);
      return;
    }
    const spread =
      Math.hypot(x - other.x, y - other.y) / Math.hypot(last.x - other.x, last.y - other.y);
    if (Number.isFinite(spread)) this.zoomBy(spread, other.x, other.y);
  }

  private press(event: KeyboardEvent): void {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = ARROWS[event.key];
    const step = event.shiftKey ? 1 : KEY_PIXELS / this.zoom;
    if (arrow) this.moveBy(arrow[0] * step, arrow[1] * step);
    else if (event.key === "+" || event.key === "=") this.zoomBy(ZOOM_STEP);
    else if (event.key === "-") this.zoomBy(1 / ZOOM_STEP);
    else if (event.key === "1") this.zoomBy(1 / this.zoom);
    else if (event.key === "0") this.fit();
    else return;
    event.preventDefault();
    this.point(this.canvas.clientWidth / 2, this.canvas.clientHeight / 2);
  }
}

/** Draws it from the origin, a unit to a pixel of the file. */
export function compose(context: CanvasRenderingContext2D, scene: Scene): void {
  const { width, height, picture, scale, overlay } = scene;
  if (scene.isUpsideDown) context.transform(1, 0, 0, -1, 0, height);
  context.drawImage(picture, 0, 0, width / scale, height / scale, 0, 0, width, height);
  if (!overlay) return;
  context.fillStyle = "#0008";
  context.fillRect(0, 0, width, height);
  context.imageSmoothingEnabled = context.getTransform().a * width < overlay.width;
  context.drawImage(overlay, 0, 0, width, height);
}
