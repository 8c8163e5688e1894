/** The stored history of one thing that is counted on one server. This is also its JSON form. */
export interface LedgerEntry {
  /** The name of its folder. */
  readonly entry: string;
  /** The ids of the SLOs that added to it. */
  readonly usedBy: readonly string[];
  readonly server: string;
  readonly tenant: string;
  readonly counts: string;
  readonly from: string;
  readonly to: string;
  /** Hours with data, which are fewer than those between `from` and `to` if there are gaps. */
  readonly hours: number;
  readonly updatedAt: string;
  readonly bytes: number;
}
