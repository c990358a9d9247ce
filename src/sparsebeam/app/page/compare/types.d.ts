export interface ComparisonState {}
