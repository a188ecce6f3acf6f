/** Something to put on each record of a result. */
export type Include = string;
