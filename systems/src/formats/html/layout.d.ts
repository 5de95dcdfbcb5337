// The part of dagre that the page uses.
declare namespace dagre {
  interface Key { v: string; w: string }
  interface Box { x: number; y: number; width: number; height: number; text: string }
  namespace graphlib {
    class Graph {
      constructor(options: { multigraph: boolean });
      setGraph(settings: object): void;
      setNode(name: string, value: object): void;
      setEdge(from: string, to: string, value: object, name: string): void;
      edgeCount(): number;
      nodes(): string[];
      edges(): Key[];
      graph(): Box;
      node(name: string): Box & { state?: number };
      edge(key: Key): Box & { kind: string; points: { x: number; y: number }[] };
    }
  }
  function layout(graph: graphlib.Graph): void;
}
