// The package has no types of its own.
declare module 'saxon-js' {
  const saxon: {
    setLogLevel(level: number): void;
    transform(options: object, execution: 'sync'): { principalResult: string | null };
  };
  export default saxon;
}
