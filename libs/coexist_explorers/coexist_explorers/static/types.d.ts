// The data that Python hands to the scripts in this folder.

type CxPalette = Record<string, string>;

/** Panel.to_json in figure.py. `data` and `layout` are plotly's. */
interface CxPanel {
  title: string;
  wide: boolean;
  data: any[];
  layout: any;
  legend: { name: string; colour: string; mark: string }[];
  markers?: CxMarker[];
}

/** Map.marker in maps.py. */
interface CxMarker {
  label: string;
  caption: string;
  icon: string;
  colour: string;
  at: number[];
  sliders: string[];
}

/** compute_frame in frames.py. */
interface CxFrame {
  panels: CxPanel[];
  readout?: string;
  caption?: string;
  alt?: string;
  explanation?: string;
  failure?: string;
  unavailable?: boolean;
}

/** What a map's markers need from the explorer around them. */
interface CxSliders {
  stops(name: string): number[];
  value(name: string): number;
  move(values: Record<string, number>): void;
}

/** A control's options, as the reader, a link and Python write them. */
interface CxControl {
  name: string;
  label: string;
  slider: boolean;
  options: string[];
  keys: string[];
  python: string[];
  start: number;
}

/** explorer_html in precomputed.py. A frame's key lists the index of each control's option. */
interface CxContent {
  controls: CxControl[];
  frames: Record<string, CxFrame>;
  view: string;
  program: string;
  needs: string;
}

/** The request of `answer` in in_page.py. */
interface CxRequest {
  program: string;
  view: string;
  values: string;
}

/** The part of anywidget's model that widget.js uses. */
interface CxModel {
  get(name: string): any;
  set(name: string, value: unknown): void;
  save_changes(): void;
  on(event: string, listener: (...details: any[]) => void): void;
  send(message: string): void;
}

declare var Plotly: any;
declare var cxPlotly: Promise<void> | undefined;
declare var cxPiece: (file: string, index: number, base64: string) => void;
/** The scripts that runtime.py packed. There are none in a book built without the runtime. */
declare var cxRuntimeScripts: string[];
