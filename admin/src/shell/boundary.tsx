import { Component, type ComponentType, lazy, type ReactNode, Suspense } from 'react';
import { Failed, Loading } from '../shared/states';

/** A page whose code is fetched when it is first shown. */
export function lazyPage<Name extends string>(
  load: () => Promise<Record<Name, ComponentType>>,
  name: Name,
): ComponentType {
  return lazy(async () => ({ default: (await load())[name] as ComponentType }));
}

/** After an upgrade, an open tab asks for code that is gone. Loading the page again mends that. */
export class Boundary extends Component<{ children: ReactNode }, { failed: boolean }> {
  override state = { failed: false };

  static getDerivedStateFromError(): { failed: boolean } {
    return { failed: true };
  }

  override render(): ReactNode {
    if (!this.state.failed) return <Suspense fallback={<Loading />}>{this.props.children}</Suspense>;
    return (
      <Failed error="Keyward may have been upgraded, or be out of reach." retry={() => location.reload()} />
    );
  }
}
