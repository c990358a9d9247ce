export interface KeepingState {}
